"""What the thigh detector remembers, and the two changes of state that its parts share."""

from ..jit import kernel
from ..motion import now_s
from ..records import FLAG, FLOAT, INT, VECTOR, Record, layout
from ..ring import ring_newest
from ..vector import store
from .direction import DIRECTION, up_now
from .gait import GAIT
from .mounting import MOUNTING
from .swing import SWING

DESCENT = layout(mark_deg=FLOAT, held_s=FLOAT, peak_deg=FLOAT, peak_tick=INT, jolt_ms2=FLOAT, judged=FLAG)
ATTEMPT = layout(
    open=FLAG,
    from_rest=FLAG,
    seat=VECTOR,
    noticed=FLAG,
    first_tick=INT,
    lowest_deg=FLOAT,
    lowest_tick=INT,
    stalled_s=FLOAT,
)
THIGH = layout(
    mounting=MOUNTING,
    direction=DIRECTION,
    gait=GAIT,
    swing=SWING,
    descent=DESCENT,
    attempt=ATTEMPT,
    angle_deg=FLOAT,
    rate_dps=FLOAT,
    anchor=VECTOR,  # the direction that the thigh has kept near for `steady_s`
    steady_s=FLOAT,
    rest=VECTOR,  # the last steady direction, while upright is unknown
    rested=FLAG,
    stuck_ticks=INT,
    placed=FLAG,  # whether `seated` means anything
    seated=FLAG,
    seat_deg=FLOAT,  # of the present seat, or of the last
    landed_deg=FLOAT,  # of the last counted sit, before the legs were stretched out
    changed_s=FLOAT,  # when `seated` last changed
    rose_s=FLOAT,
    fallen=FLAG,
    rolled=FLAG,
    doubted=FLAG,  # the sensor may have been moved, or be off the body
)


@kernel
def clear_descent(thigh: Record) -> None:
    descent = thigh.descent
    descent.mark_deg = descent.peak_deg = descent.held_s = descent.jolt_ms2 = 0.0
    descent.judged = False


@kernel
def become_standing(thigh: Record, motion: Record) -> None:
    thigh.placed, thigh.seated, thigh.fallen, thigh.rolled = True, False, False, False
    thigh.changed_s = now_s(motion)
    clear_descent(thigh)


@kernel
def become_seated(thigh: Record, motion: Record, seat_deg: float) -> None:
    thigh.placed = thigh.seated = True
    thigh.seat_deg, thigh.changed_s = seat_deg, now_s(motion)
    thigh.attempt.open = thigh.attempt.noticed = False
    thigh.attempt.first_tick = ring_newest(motion.ticks)
    thigh.attempt.from_rest = True
    store(thigh.attempt.seat, up_now(thigh.direction, motion))
    thigh.gait.busy = False
