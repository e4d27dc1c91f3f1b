"""What the nodes tell each other to stay in step. None of it is recorded."""

from sb60_core.ros.topics import Topic

# The number of hops in the planner's job. A zero, or its lapse, stops the boom.
HEARTBEAT = Topic("sb60/heartbeat", "std_msgs/msg/UInt32")
HEARTBEAT_PERIOD = 0.1  # s

# The time, in seconds, of the last tick that the recorder has taken in.
RECORDED = Topic("sb60/recorded", "std_msgs/msg/Float64")
# In lockstep the sim stays within this many ticks of the recorder. Queues are deeper than that,
# so none can overflow.
RECORDER_LEAD = 500
QUEUE_DEPTH = 4 * RECORDER_LEAD

# A hop that is stamped longer ago than this is a replay.
REFERENCE_LIFETIME = 10.0  # s
# References that come closer together than this are a stream.
STREAM_GAP = 0.5  # s

FOLLOW_JOINT_TRAJECTORY = "sb60/follow_joint_trajectory"
PAUSE, RESUME, ABORT = "sb60/pause", "sb60/resume", "sb60/abort"
TRIGGER = "std_srvs/srv/Trigger"

# A node whose parent is no longer this process stops, so a killed launcher leaves nothing behind.
PARENT_VARIABLE = "SB60_PARENT_PID"


def request_stamp(time: float) -> float:
    """Never zero, which means "now": played from a bag, such a request would be obeyed."""
    return max(time, 1e-9)
