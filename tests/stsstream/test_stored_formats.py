"""What a release stored must open in every later one. Add a file for a new format; never remake an old one."""

from pathlib import Path

from stsstream import Engine
from stsstream.simulation import Rise, Sit, Stand, simulate


def test_a_format_1_snapshot_of_a_seated_simulated_wearer_carries_on():
    engine = Engine.restore(Path(__file__).with_name("snapshot_format_1.bin").read_bytes())
    assert (engine.placement, engine.posture, engine.counts.samples) == ("lower_back", "sitting", 700)
    worn = simulate([Sit(4), Rise(), Stand(3)])
    events = engine.push(14.0 + worn.time_s, worn.acc_ms2, worn.gyro_rads)
    assert [event.event_type for event in events] == ["rise_started", "sit_to_stand"]
