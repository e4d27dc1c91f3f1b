"""Keep a simulated run away from other ROS graphs, which may hold a real boom."""

import os
import socket
from collections.abc import Iterator
from contextlib import contextmanager

from sb60_core.errors import Sb60Error

# Their ports lie above Linux's ephemeral ones, and people seldom choose them.
_DOMAINS = range(215, 232)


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


@contextmanager
def private_graph() -> Iterator[dict[str, str]]:
    """The environment for nodes on this machine alone. What the user has set stays."""
    variables = {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST"} | dict(os.environ)
    if variables.get("ROS_DOMAIN_ID"):
        yield variables
        return
    with own_domain() as domain:
        yield variables | {"ROS_DOMAIN_ID": str(domain)}
