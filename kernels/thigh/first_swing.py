"""With no calibration and no walking yet, the first large swing shows which end is standing: the higher one."""

from ..jit import inline_kernel, kernel
from ..motion import now_s
from ..outbox import Kind, Reason, emit, reject
from ..records import Record
from ..ring import ring_newest
from ..vector import load, store
from .direction import up_now
from .mounting import mount
from .state import become_seated, become_standing
from .swing import measure_swing, swing_confidence, swing_fault


@kernel
def _judge(thigh: Record, settings: Record, motion: Record, outbox: Record) -> None:
    swing, rest = thigh.swing, load(thigh.rest)
    thigh.descent.judged = True
    measure_swing(
        swing, settings.swing, thigh.direction, motion, rest, 1.0, ring_newest(motion.ticks), settings.rise.straight_deg
    )
    duration_s = swing.end_s - swing.start_s
    # In a brisk swing the thigh's sideways acceleration swamps the height.
    sprang = duration_s < settings.rise.brisk_s and swing.impact_ms2 < settings.rise.soft_landing_ms2
    rose = sprang or swing.height_m > 0.0
    kind = Kind.SIT_TO_STAND if rose else Kind.STAND_TO_SIT
    swing.height_share = abs(swing.height_share)
    confidence = swing_confidence(swing, settings.swing, settings.sit.chair_deg)
    if (
        swing_fault(swing, settings.swing, not sprang) != Reason.NONE
        or duration_s > settings.rise.blind_duration_s
        or abs(swing.height_m) > settings.rise.blind_height_m
        or swing.wander_deg > settings.rise.blind_wander_deg
        or swing.to_deg > settings.sit.max_deg
        or swing.from_deg > settings.rise.straight_deg
        or thigh.gait.stepping
    ):
        reject(outbox, kind, swing.start_s, swing.end_s, confidence, Reason.UPRIGHT_UNKNOWN)
        return
    emit(outbox, kind, swing.start_s, swing.end_s, confidence)
    mount(thigh.mounting, up_now(thigh.direction, motion) if rose else rest, 0.0)
    if rose:
        thigh.angle_deg, thigh.seat_deg, thigh.rose_s = 0.0, swing.to_deg, now_s(motion)
        become_standing(thigh, motion)
    else:
        become_seated(thigh, motion, swing.to_deg)


@inline_kernel
def watch_first_swing(thigh: Record, settings: Record, motion: Record, outbox: Record) -> None:
    """Take a tick whose angle is measured from the last rest."""
    if thigh.angle_deg < settings.rise.straight_deg:
        thigh.descent.judged = False
    swung = thigh.angle_deg > settings.rise.blind_swing_deg and thigh.rate_dps < settings.rise.slowed_dps
    if thigh.rested and swung and not thigh.descent.judged:
        _judge(thigh, settings, motion, outbox)
    elif thigh.steady_s > settings.rise.stall_s and (not thigh.rested or thigh.steady_s > settings.rise.new_seat_s):
        store(thigh.rest, up_now(thigh.direction, motion))
        thigh.rested, thigh.angle_deg = True, 0.0
