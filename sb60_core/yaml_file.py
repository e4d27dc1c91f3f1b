"""Read a YAML file, and say where in it a value stands."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml


@dataclass(frozen=True)
class YamlFile:
    path: Path
    data: Any

    def place(self, *keys: Any) -> str:
        return str(self.path)


def read_yaml(path: Path) -> YamlFile:
    return YamlFile(path, yaml.safe_load(path.read_text()))
