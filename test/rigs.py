"""Rigs beside the shipped ones."""

import tempfile
from functools import cache
from pathlib import Path

from sb60_description.boom import SHIPPED_URDF

_FOLDER = tempfile.TemporaryDirectory(prefix="sb60-rigs-")


@cache
def triple():
    """A xacro file of three booms, side by side on a wider plate."""
    file = Path(_FOLDER.name, "triple.xacro")
    file.write_text(f"""<robot name="triple" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:include filename="{SHIPPED_URDF.with_name("parts.xacro")}"/>
  <xacro:sb60_carrier plate_width="3.15"/>
  <xacro:sb60_boom prefix="left_" y="1.35" side="1"/>
  <xacro:sb60_boom prefix="middle_" y="0" side="1"/>
  <xacro:sb60_boom prefix="right_" y="-1.35" side="-1"/>
</robot>
""")
    return file
