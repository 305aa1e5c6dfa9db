"""What the detector remembers."""

from ..hysteresis import SWITCH
from ..records import FLAG, FLOAT, INT, VECTOR, layout
from .classes import MOVEMENTS
from .gate import GATE
from .network import MEMORY
from .trends import TRENDS

# Places in time are indices in the ring of frames, and may lie between two.
CANDIDATE = layout(peak=FLOAT, start=FLOAT, end=FLOAT, rival=INT, limit=INT, decided=FLAG)  # `limit` is a Reason
UPRIGHT = layout(
    direction=VECTOR,  # zero until known
    walked_s=FLOAT,  # the evidence for it
    walk=VECTOR,  # the mean direction of the present walk
    walk_s=FLOAT,
    rival=VECTOR,  # from the last transition, if that contradicted it
)
THIGH_ROLL = layout(
    front=VECTOR,  # at right angles to upright: the side that faces up on a seat
    front_votes=INT,
    rolled_s=FLOAT,
    in_bed=FLAG,
)
POSTURE = layout(
    stance=INT,  # never `WALKING`, which the next one adds to `STANDING`
    walking=SWITCH,
    at_last_rest=INT,
    contrary=INT,  # the stance that the network has lately preferred
    contrary_s=FLOAT,
    lay_until=INT,  # the last frame of lying flat or still
    quiet_s=FLOAT,
    paused=FLAG,  # for long enough that sitting up is a movement of its own
    down=FLAG,  # since a fall, and until the wearer is on their feet
    seat=VECTOR,  # the tilt on sitting down
    before_gap=VECTOR,  # the tilt to compare with; zero if there is none
    roll=THIGH_ROLL,
)
DETECTOR = layout(
    on_thigh=FLAG,
    on_chest=FLAG,
    next_frame=INT,
    started=FLAG,  # the trends and the gate, on this run of frames
    trends=TRENDS,
    gate=GATE,
    memory=MEMORY,
    candidates=(CANDIDATE, (MOVEMENTS,)),
    pending=FLAG,  # some candidate is open
    handled_s=FLOAT,
    last_movement=INT,
    reported_until=FLOAT,
    upright=UPRIGHT,
    posture=POSTURE,
)
