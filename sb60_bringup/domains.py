"""Keep a simulated run away from other ROS graphs, which may hold a real boom."""

import os
import socket
from collections.abc import Iterator
from contextlib import contextmanager

from sb60_core.errors import Sb60Error

# Their ports lie above Linux's ephemeral ones, and people seldom choose them.
_DOMAINS = range(215, 232)
_RANGE = "ROS_AUTOMATIC_DISCOVERY_RANGE"


@contextmanager
def own_domain() -> Iterator[int]:
    """A ROS domain that no other sb60 on this machine holds."""
    # Different runs start at different ones, so that one just freed is seldom taken at once.
    for domain in sorted(_DOMAINS, key=lambda domain: (domain + os.getpid()) % len(_DOMAINS)):
        with socket.socket(socket.AF_UNIX) as claim:
            try:
                claim.bind(f"\0sb60-domain-{domain}")  # a name that the kernel frees at exit
            except OSError:
                continue
            yield domain
            return
    raise Sb60Error(f"{len(_DOMAINS)} runs are under way; wait for one, or set ROS_DOMAIN_ID")


def _discovery_range(variables: dict[str, str]) -> str:
    """The user's, or else LOCALHOST.

    Sourcing ROS sets SUBNET, and ROS_DISTRO with it. So SUBNET is a choice only in a shell that
    has not, and only beside a domain in which other machines could meet the nodes.
    """
    given = variables.get(_RANGE) or "LOCALHOST"
    chose_subnet = variables.get("ROS_DOMAIN_ID") and not variables.get("ROS_DISTRO")
    return "LOCALHOST" if given == "SUBNET" and not chose_subnet else given


def describe_graph(variables: dict[str, str]) -> str:
    """Where nodes with this environment can be found."""
    reach = variables.get(_RANGE) or "SUBNET"
    where = "on this machine alone" if reach == "LOCALHOST" else f"and {_RANGE}={reach}"
    if peers := variables.get("ROS_STATIC_PEERS"):
        where = f"and {_RANGE}={reach}, beside the peers {peers}"
    text = f"The nodes run with ROS_DOMAIN_ID={variables.get('ROS_DOMAIN_ID') or 0} {where}."
    if os.environ.get("ROS_DOMAIN_ID") and os.environ.get(_RANGE) == "SUBNET" != reach:
        text += f" Sourcing ROS sets SUBNET; for other machines, set {_RANGE}=SYSTEM_DEFAULT."
    return text


@contextmanager
def private_graph() -> Iterator[dict[str, str]]:
    """The environment for nodes on this machine alone. What the user has chosen stays."""
    variables = dict(os.environ)
    variables[_RANGE] = _discovery_range(variables)
    if variables.get("ROS_DOMAIN_ID"):
        yield variables
        return
    with own_domain() as domain:
        yield variables | {"ROS_DOMAIN_ID": str(domain)}
