"""An operator's messages, checked and turned into requests."""

import numpy as np
import pinocchio as pin

from sb60_core.errors import InputError, unknown
from sb60_core.joints import DOF, SHIPPED_NAMES, Array, Names
from sb60_core.ros.messages import Message, read_twist, seconds


def refuse_stale(what: str, stamp: float, now: float, lifetime: float) -> None:
    """Zero and future stamps pass: a request lives from its receipt, whatever its stamp."""
    if stamp and now - stamp > lifetime:
        raise InputError(
            f"the {what} is stamped over {lifetime:g} s ago (do the clocks and use_sim_time agree?)"
        )


def read_jog(message: Message, now: float, lifetime: float, names: Names = SHIPPED_NAMES) -> Array:
    """Velocities by name, or of all the joints in order. Joints that are not named stand."""
    refuse_stale("jog", seconds(message.header.stamp), now, lifetime)
    given = list(message.name) or names.joints
    if len(message.velocity) != len(given):
        raise InputError(f"the jog needs {len(given)} velocities, not {len(message.velocity)}")
    velocities = np.zeros(DOF)
    for name, velocity in zip(given, message.velocity, strict=True):
        if name not in names.joints:
            raise InputError(f"the jog has the {unknown('joint', name, names.joints)}")
        velocities[names.joints.index(name)] = velocity
    return velocities


def read_tool_twist(
    message: Message, now: float, lifetime: float, orientation: Array, names: Names = SHIPPED_NAMES
) -> Array:
    """The twist in the root frame. `orientation` turns one that is along the tool's axes."""
    refuse_stale("twist", seconds(message.header.stamp), now, lifetime)
    frame, twist = message.header.frame_id.lstrip("/"), read_twist(message.twist)
    if frame in ("", names.root):
        return twist
    if frame != names.tool:
        raise InputError(f"the twist has the {unknown('frame', frame, (names.root, names.tool))}")
    return (twist.reshape(2, 3) @ pin.Quaternion(orientation).matrix().T).ravel()
