"""The trunk detector's state, and what it does on each tick."""

from ..jit import kernel, pasted_kernel
from ..outbox import Stance, set_posture
from ..records import FLAG, FLOAT, INT, Record, layout
from ..ring import ring_newest
from ..units import TICK_RATE_HZ
from ..vector import Vector, load
from .decide import look
from .describe import DESCRIPTION
from .gait import GAIT, gait_step
from .judge import VERDICT
from .lobes import WINDOW
from .posture import NO_IDEA, POSTURE, posture_start, posture_step, report_posture
from .trigger import TRIGGER, is_triggered, trigger_start, trigger_step

TRUNK = layout(
    on_chest=FLAG,
    trigger=TRIGGER,
    gait=GAIT,
    posture=POSTURE,
    settled_until=INT,  # this and the next two are tick indices
    no_notice_until=INT,
    reported_until=INT,
    reported_height_m=FLOAT,
    rhythm=INT,  # transitions in quick alternation
    window=WINDOW,  # this and the rest are scratch space for one look
    description=DESCRIPTION,
    verdict=VERDICT,
)

_LONG_AGO = -1000


@kernel
def trunk_start(trunk: Record, settings: Record, on_chest: bool, upright: Vector) -> None:
    trunk.on_chest = on_chest
    posture_start(trunk.posture, settings.posture, upright)


@kernel
def trunk_resume(trunk: Record, settings: Record, gap_s: float, outbox: Record) -> None:
    """A new run of ticks begins, `gap_s` after the last (infinite where that is unknown)."""
    trunk.settled_until = trunk.no_notice_until = trunk.reported_until = _LONG_AGO
    trunk.gait.steps = 0
    if gap_s > settings.posture.harmless_gap_s or is_triggered(trunk.trigger):
        trunk.posture.seated = NO_IDEA
        trunk.posture.lying.on = False
        set_posture(outbox, Stance.UNKNOWN)


@pasted_kernel
def trunk_conclude(trunk: Record, settings: Record, judge: Record, motion: Record, outbox: Record) -> None:
    """No more ticks will follow these, at least for now."""
    if is_triggered(trunk.trigger):
        look(trunk, settings, judge, motion, True, outbox)
        report_posture(trunk.posture, settings.posture, trunk.gait.steps >= settings.gait.steps, outbox)


@pasted_kernel
def trunk_step(trunk: Record, settings: Record, judge: Record, motion: Record, outbox: Record) -> None:
    trigger = trunk.trigger
    if ring_newest(motion.ticks) == motion.ticks.first:
        trigger_start(trigger, motion)
    due = trigger_step(trigger, settings.trigger, motion)
    if trunk.gait.steps >= settings.gait.steps:
        # Most triggers are steps. What came before the latest step was walking, and needs no look.
        latest_step = ring_newest(motion.ticks) - int(settings.gait.max_step_s * TICK_RATE_HZ)
        trunk.settled_until = max(trunk.settled_until, latest_step)
    elif due:
        look(trunk, settings, judge, motion, False, outbox)
    walking = gait_step(trunk.gait, settings.gait, motion.vertical.acc_ms2, trigger.swing_deg, trigger.speed_ms)
    posture_step(trunk.posture, settings.posture, motion, load(trigger.up_now), walking, outbox.off_body)
    report_posture(trunk.posture, settings.posture, walking, outbox)
