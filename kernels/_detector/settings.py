"""Thresholds of the detector: those of every placement, then the trunk's, then the thigh's."""

from dataclasses import dataclass, field

from .gate import GateSettings
from .retired import with_retired


@dataclass(frozen=True)
class PostureSettings:
    """Events set the posture. The network's own view of it fills in where there were none, or one was missed."""

    confidence: float = 0.85  # while the posture is unknown; lower gives one sooner, and a wrong one more often
    placing_s: float = 0.3  # for which it must last
    correction_confidence: float = 0.9  # to overrule a posture that is known
    correction_s: float = 1.1
    walking_confidence: float = 0.55  # starts a walk, which ends as far below one half
    walking_s: float = 0.45  # for which it must last


@dataclass(frozen=True)
class UprightSettings:
    """Which way is up is learned from walking, and from the standing end of a transition."""

    confidence: float = 0.75  # of walking, for a step to teach it
    thigh_confidence: float = 0.6  # lower, since a thigh without upright has no posture at all
    least_walk_s: float = 0.9  # of consecutive steps, when nothing is known; shorter learns from fidgets
    sure_walk_s: float = 2.5  # after less, the next transition overrules it
    agree_deg: float = 22.0  # walking or standing further off than this argues that the sensor has been moved
    beyond_gait_deg: float = 50.0  # no stair holds a thigh or a trunk this far off
    contrary_walk_s: float = 2.5  # overrules an upright that is further off than that
    given_walk_s: float = 10.0  # what a calibration is worth
    most_walk_s: float = 20.0  # overrules any upright; longer than a flight of stairs
    stance_deg: float = 13.0  # quiet standing this near is a truer zero for a thigh than its mean stride
    stance_memory_s: float = 2.0


@dataclass(frozen=True)
class DetectorSettings:
    gate: GateSettings = field(default_factory=GateSettings)
    posture: PostureSettings = field(default_factory=PostureSettings)
    upright: UprightSettings = field(default_factory=UprightSettings)


@dataclass(frozen=True)
class _DecisionSettings:
    """The probability that the network must give a movement. Higher gives fewer false events and more misses."""

    first_confidence: float = 0.96
    """Probability needed as a movement ends. Lower reports sooner, with more false events."""
    last_confidence: float = 0.6
    """Probability needed after `last_wait_s`. Lower finds more faint movements, and more false ones."""
    last_wait_s: float = 1.0
    """How long the probability needed takes to fall from first to last. Shorter lets more doubtful movements count."""
    release_confidence: float = 0.2  # below this a reported movement is over, and another like it may follow
    dismiss_confidence: float = 0.03  # a movement that never reaches this is no candidate for `explain`
    notice_confidence: float = 0.6
    """Probability needed for `rise_started`. Lower gives it more often, also where no rise follows."""
    fall_confidence: float = 0.8
    """Probability needed for `possible_fall`. Higher misses more falls, and takes fewer drops onto a bed for one."""
    fall_wait_s: float = 0.5  # after its end
    bed_confidence: float = 0.5  # for lying down and sitting up, which the angle from upright must also show
    bed_wait_s: float = 0.9  # after its end; a rise that follows sooner makes one movement with sitting up
    handled_confidence: float = 0.9
    """Probability of being in a hand at which posture and upright are forgotten. Higher forgets less often."""
    handled_s: float = 0.45  # for which it must last
    repeat_s: float = 1.5  # the same movement again this soon is the rest of a hesitant one


@dataclass(frozen=True)
@with_retired("trunk.decision")
class TrunkDecisionSettings(_DecisionSettings):
    pass


@dataclass(frozen=True)
@with_retired("trunk.lobes")
class ClimbSettings:
    edge_share: float = 0.1  # of the peak speed, at which a transition starts and ends; larger shortens every event
    min_height_m: float = 0.04  # a fainter climb keeps the times that the network gave it


@dataclass(frozen=True)
@with_retired("trunk.limits")
class LimitSettings:
    """What no transition exceeds, whatever the network says."""

    min_height_m: float = 0.06
    """Least height of a brisk transition that the network doubts. Lower finds more rises from a high seat."""
    doubtful_confidence: float = 0.85  # below this, and quicker than the next, `min_height_m` applies
    brisk_s: float = 2.0
    max_standing_deg: float = 75.0  # from upright, at the end of a rise or the start of a sit
    min_duration_s: float = 0.24
    max_duration_s: float = 9.0
    """Longest rise or sit. Lower drops the slow ones."""


@dataclass(frozen=True)
@with_retired("trunk.posture")
class TrunkPostureSettings:
    lying_below_deg: float = 50.0
    """Angle from upright that parts lying down from sitting up. Higher misses those who lie propped up."""
    lying_above_deg: float = 65.0
    """Angle from upright beyond which a resting trunk is lying, even with no event. Lower counts more as lying."""
    bend_s: float = 10.0  # a trunk that rests that far over for this long is lying, however it got there
    lying_unrest_ms2: float = 0.8  # less, for the next, is a pause on the edge of the bed
    sitting_up_dwell_s: float = 0.5
    tipped_deg: float = 35.0  # unless it is this near to how it sat down, since a belt can tip over on a seat
    sitting_up_deg: float = 50.0  # a lower back that rests nearer upright is not lying
    chest_sitting_up_deg: float = 33.0  # a pendant swings nearer upright than a waist does as its wearer rolls over
    harmless_gap_s: float = 1.0  # too short to hide a transition; this and the next two hold for a thigh too
    short_gap_s: float = 660.0  # enough for the time since the last snapshot before a crash
    """Longest gap that the posture outlasts, at any placement. Lower gives `unknown` after more gaps."""
    unchanged_deg: float = 12.0  # if the tilt is within this of what it was
    taken_off_s: float = 240.0  # worn sensors in the recordings went up to 99 s
    """Time without a sign of life until the sensor is not worn. Lower tells sooner, and mistakes calm wearers."""


@dataclass(frozen=True)
@with_retired("trunk")
class TrunkSettings:
    lobes: ClimbSettings = field(default_factory=ClimbSettings)
    limits: LimitSettings = field(default_factory=LimitSettings)
    decision: TrunkDecisionSettings = field(default_factory=TrunkDecisionSettings)
    posture: TrunkPostureSettings = field(default_factory=TrunkPostureSettings)


@dataclass(frozen=True)
@with_retired("thigh.decision")
class ThighDecisionSettings(_DecisionSettings):
    first_confidence: float = 0.8
    """Probability needed as a movement ends. Lower reports sooner."""
    last_confidence: float = 0.7
    """Probability needed after waiting. Lower counts more doubtful sits, which a held crouch looks much like."""


@dataclass(frozen=True)
@with_retired("thigh.upright")
class ThighPostureSettings:
    standing_deg: float = 18.0  # a thigh that rests nearer upright is a standing wearer's
    seated_deg: float = 55.0  # one that rests further off is not, and no rise ends there
    perch_deg: float = 40.0  # a sit that ends nearer upright waits for the next, since a bent knee looks the same
    perch_s: float = 0.5
    long_gap_s: float = 20.0  # time enough to put a phone back another way round, so a few steps then overrule upright
    settled_s: float = 3.0  # of such rest overrule the posture
    rolled_deg: float = 60.0  # about the thigh's long axis, from how it lies on a seat, at which the wearer is lying
    rolled_above_deg: float = 60.0  # from upright; nearer, roll cannot be seen
    in_bed_s: float = 60.0  # rolled for this long, the wearer counts as lying until they get up
    asleep_s: float = 7200.0  # likewise for a level thigh that has not moved at all, as no seated one keeps
    off_body_s: float = 400.0
    """As `taken_off_s`. A seated thigh can go three minutes without a sign of life, so much lower mistakes it."""


@dataclass(frozen=True)
@with_retired("thigh.swing")
class SwingSettings:
    edge_share: float = 0.05  # of the swing lies before its start, and as much after its end
    min_size_deg: float = 15.0
    """Least swing of the thigh in a rise or sit. Higher drops those in which a pocket tilts little."""
    max_duration_s: float = 9.0
    """Longest rise or sit. Lower drops the slow ones."""
    lever_m: float = 0.2
    """From the knee to the sensor. Heights and vertical speeds grow in proportion to it."""


@dataclass(frozen=True)
@with_retired("thigh")
class ThighSettings:
    upright: ThighPostureSettings = field(default_factory=ThighPostureSettings)
    swing: SwingSettings = field(default_factory=SwingSettings)
    decision: ThighDecisionSettings = field(default_factory=ThighDecisionSettings)
