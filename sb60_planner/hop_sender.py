"""Publish one boom's hops."""

from sb60_core.ros import coordination, topics
from sb60_core.ros.messages import Message, ros_message
from sb60_core.ros.node import Sb60Node
from sb60_core.ros.rig_topics import of_boom
from sb60_core.ros.trajectories import reference_messages
from sb60_description.boom import Boom
from sb60_description.itinerary import Hop


class HopSender:
    def __init__(self, node: Sb60Node, boom: Boom) -> None:
        self._names = boom.names
        self._outputs = [
            node.publisher(of_boom(topic, boom.label), node.stream())
            for topic in (topics.REFERENCE, topics.POSTURE_REFERENCE)
        ]
        self._offer: tuple[int, tuple[Message, Message]] | None = None

    def send(self, index: int, hop: Hop, time: float) -> bool:
        """True the first time. A repeat keeps its stamp, by which the controller knows it."""
        is_new = not self._offer or self._offer[0] != index
        if is_new or not self._offer:
            stamp = coordination.request_stamp(time)
            self._offer = index, reference_messages(ros_message, stamp, hop.reference, self._names)
        for publisher, message in zip(self._outputs, self._offer[1], strict=True):
            publisher.publish(message)
        return is_new
