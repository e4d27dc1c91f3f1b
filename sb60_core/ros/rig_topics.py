"""The topics of a rig with several booms, and of a job that an executive decides as it goes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from sb60_core.ros.topics import Topic

STEPS = Topic("sb60/steps", "std_msgs/msg/String")  # JSON
ANSWER = Topic("sb60/answer", "std_msgs/msg/UInt32MultiArray")  # not recorded
OPEN_ENDED = 2**32 - 1  # as a heartbeat: nobody knows yet how many hops the job has


def name_of_boom(name: str, label: str) -> str:
    """`sb60/reference` becomes `sb60/left/reference`. An only boom has no label."""
    return name.replace("sb60/", f"sb60/{label}/", 1) if label else name


def of_boom(topic: Topic, label: str) -> Topic:
    return replace(topic, name=name_of_boom(topic.name, label)) if label else topic


@dataclass(frozen=True)
class Answer:
    """What the executive has answered, by which a controller in lockstep may go on."""

    is_done: bool
    news: tuple[tuple[int, ...], ...]  # of each boom's status
    hops: tuple[int, ...]  # that each boom has been sent, since its controller started

    def numbers(self) -> list[int]:
        booms = zip(self.hops, self.news, strict=True)
        return [int(self.is_done), *(int(n) for hops, news in booms for n in (hops, *news))]

    @classmethod
    def read(cls, numbers: Sequence[int]) -> "Answer":
        booms = [tuple(numbers[first : first + 4]) for first in range(1, len(numbers), 4)]
        return cls(any(numbers[:1]), tuple(b[1:] for b in booms), tuple(b[0] for b in booms))
