"""The trunk detector's state, and what it does on each tick."""

from ..jit import inline_kernel, kernel, pasted_kernel
from ..outbox import Stance, set_posture
from ..records import FLAG, FLOAT, INT, Record, layout
from ..ring import ring_newest
from ..units import TICK_RATE_HZ
from ..vector import Vector, load
from .bed import BED, bed_step
from .classifier import PREDICTION
from .decide import look
from .describe import DESCRIPTION
from .gait import GAIT, gait_step, gait_stop
from .lobes import WINDOW
from .posture import NO_IDEA, POSTURE, posture_start, posture_step, report_posture, watch_recline
from .trigger import TRIGGER, is_triggered, trigger_start, trigger_step

TRUNK = layout(
    on_chest=FLAG,
    trigger=TRIGGER,
    gait=GAIT,
    posture=POSTURE,
    bed=BED,
    settled_until=INT,  # this and the next two are tick indices
    no_notice_until=INT,
    reported_until=INT,
    reported_height_m=FLOAT,
    rhythm=INT,  # transitions in quick alternation
    window=WINDOW,  # this and the rest are scratch space for one look
    description=DESCRIPTION,
    prediction=PREDICTION,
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
    trunk.bed.upright_tick, trunk.bed.bent, trunk.bed.rising = _LONG_AGO, False, False
    gait_stop(trunk.gait)
    if gap_s > settings.posture.harmless_gap_s or is_triggered(trunk.trigger):
        trunk.posture.seated = NO_IDEA
        trunk.posture.lying.on = False
        set_posture(outbox, Stance.UNKNOWN)


@inline_kernel
def _seems_to_walk(trunk: Record, settings: Record) -> bool:
    on_feet = (trunk.posture.seated < NO_IDEA) & (not trunk.posture.lying.on)
    return bool((trunk.gait.steps >= settings.steps) | (on_feet & (trunk.gait.soft_steps >= settings.soft_steps)))


@pasted_kernel
def trunk_conclude(trunk: Record, settings: Record, classifiers: Record, motion: Record, outbox: Record) -> None:
    """No more ticks will follow these, at least for now."""
    if is_triggered(trunk.trigger) and not trunk.posture.lying.on:
        look(trunk, settings, classifiers, motion, True, outbox)
        report_posture(trunk.posture, settings.posture, _seems_to_walk(trunk, settings.gait), outbox)


@pasted_kernel
def trunk_step(trunk: Record, settings: Record, classifiers: Record, motion: Record, outbox: Record) -> None:
    trigger = trunk.trigger
    if ring_newest(motion.ticks) == motion.ticks.first:
        trigger_start(trigger, motion)
    due = trigger_step(trigger, settings.trigger, motion)
    if trunk.gait.steps >= settings.gait.steps:
        # Most triggers are steps. What came before the latest step was walking, and needs no look.
        latest_step = ring_newest(motion.ticks) - int(settings.gait.max_step_s * TICK_RATE_HZ)
        trunk.settled_until = max(trunk.settled_until, latest_step)
    elif due and not trunk.posture.lying.on:
        look(trunk, settings, classifiers, motion, False, outbox)
    walking = gait_step(trunk.gait, settings.gait, motion.vertical.acc_ms2, trigger.swing_deg, trigger.speed_ms)
    if not trunk.on_chest:
        watch_recline(trunk.posture, settings.posture, load(trigger.up_now), motion.unrest_ms2)
    bed_step(trunk, settings, motion, walking, outbox)
    posture_step(trunk.posture, settings.posture, load(trigger.up_now), walking, outbox.off_body)
    report_posture(trunk.posture, settings.posture, _seems_to_walk(trunk, settings.gait), outbox)
