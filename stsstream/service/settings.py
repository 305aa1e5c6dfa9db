"""The service's limits and intervals."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class PairingSettings:
    """For a wearer with more than one sensor."""

    longest_delay_s: float = 1.8  # no event is held past this long after its end, which leaves room within the 2 s
    chest_wait_s: float = 0.6  # the longest that a thigh's event waits for the chest's samples
    chest_margin_s: float = 0.4  # of samples past the end, for the measures' filters
    away_after_s: float = 1.5  # a sensor silent for this long is not waited for; phones send once a second
    longest_gap_s: float = 0.5  # a sensor that lost more of a movement leaves it to the others
    same_clock_s: float = 5.0  # clocks that tell no date and differ by more are lined up by arrival
    notice_slack_s: float = 1.0  # two early notices this close are of one rise
    bed_slack_s: float = 1.0  # the thigh can come to rest before the trunk starts to lie back
    leaving_bed_s: float = 5.0  # a thigh's transition this soon after the trunk lay waits for the trunk's word
    remembered_events: int = 64  # of each sensor, to know them again in another's backlog


@dataclass(frozen=True, slots=True)
class ServiceSettings:
    offline_after_s: float = 10.0  # raise it for sensors that send longer batches
    max_sensors: int = 4_000  # bounds memory; when full, the longest offline makes room
    max_sample_rate_hz: float = 100_000.0  # of one sensor, by arrival: a 200 Hz recording replayed at 500 times
    burst_samples: float = 2_000_000.0  # how far a backlog may run ahead of that rate
    least_message_samples: int = 20  # a shorter message counts as this many, for it costs as much
    new_engine_rate_ratio: float = 1.5  # a nominal rate that changes by more than this starts a new engine
    state_interval_s: float = 60.0  # how often seated times are published and stored
    snapshot_interval_s: float = 600.0  # what an engine learned in this long is lost in a crash
    snapshots_per_tick: int = 5  # each holds up detection for a moment
    bout_break_s: float = 600.0  # a sensor silent for longer starts a new sitting bout
    chair_test_silence_s: float = 4.0  # a sensor silent for this long ends its test as invalid
    max_chair_tests: int = 50  # running at once; each costs about as much as another sensor
    late_rise_s: float = 6 * 3600.0  # a rise stamped up to this long ago counts on its own day; any other, today
    pairing: PairingSettings = PairingSettings()
