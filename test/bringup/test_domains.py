"""The environment that `sb60 --ros` would give its nodes. No node is started."""

import pytest

from sb60_bringup.domains import describe_graph, private_graph

RANGE, DOMAIN = "ROS_AUTOMATIC_DISCOVERY_RANGE", "ROS_DOMAIN_ID"
SOURCED = {"ROS_DISTRO": "jazzy", RANGE: "SUBNET"}  # by the hooks of ros_environment


@pytest.mark.parametrize(
    ("shell", "reach", "words"),
    [
        ({}, "LOCALHOST", "on this machine alone"),
        ({RANGE: ""}, "LOCALHOST", "on this machine alone"),
        ({RANGE: "SUBNET"}, "LOCALHOST", "on this machine alone"),
        (SOURCED, "LOCALHOST", "on this machine alone"),
        ({DOMAIN: "7"}, "LOCALHOST", "ROS_DOMAIN_ID=7 on this machine alone"),
        (SOURCED | {DOMAIN: "7"}, "LOCALHOST", f"set {RANGE}=SYSTEM_DEFAULT"),
        ({RANGE: "SUBNET", DOMAIN: "7"}, "SUBNET", f"{RANGE}=SUBNET"),
        (SOURCED | {RANGE: "SYSTEM_DEFAULT", DOMAIN: "0"}, "SYSTEM_DEFAULT", "=SYSTEM_DEFAULT"),
        (SOURCED | {"ROS_STATIC_PEERS": "127.0.0.2"}, "LOCALHOST", "beside the peers 127.0.0.2"),
    ],
)
def test_the_nodes_keep_to_this_machine_unless_the_user_chose(monkeypatch, shell, reach, words):
    for name in (RANGE, DOMAIN, "ROS_DISTRO", "ROS_STATIC_PEERS"):
        monkeypatch.delenv(name, raising=False)
    for name, value in shell.items():
        monkeypatch.setenv(name, value)
    with private_graph() as environment, private_graph() as another:
        assert environment[RANGE] == reach
        assert words in describe_graph(environment)
        if DOMAIN in shell:
            assert environment[DOMAIN] == shell[DOMAIN]
        else:
            assert environment[DOMAIN] not in ("0", another[DOMAIN])
