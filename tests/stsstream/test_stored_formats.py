"""What a release stored must open in every later one. Add a file for a new format; never remake an old one."""

from pathlib import Path

import pytest

from stsstream import Engine
from stsstream.settings import settings_from
from stsstream.simulation import Lie, Rise, Sit, SitUp, Stand, simulate


def test_a_format_1_snapshot_of_a_seated_simulated_wearer_carries_on():
    engine = Engine.restore(Path(__file__).with_name("snapshot_format_1.bin").read_bytes())
    assert (engine.placement, engine.posture, engine.counts.samples) == ("lower_back", "sitting", 700)
    worn = simulate([Sit(4), Rise(), Stand(3)])
    events = engine.push(14.0 + worn.time_s, worn.acc_ms2, worn.gyro_rads)
    assert [event.event_type for event in events] == ["rise_started", "sit_to_stand"]


@pytest.mark.parametrize(
    ("name", "posture", "script", "expected"),
    [
        ("thigh", "sitting", [Sit(4), Rise(), Stand(3)], ["rise_started", "sit_to_stand"]),
        ("lying", "lying", [Lie(14), SitUp(), Sit(4)], ["lie_to_sit"]),
    ],
)
def test_format_1_keeps_the_users_settings_and_takes_todays_defaults(name, posture, script, expected):
    engine = Engine.restore(Path(__file__).with_name(f"snapshot_format_1_{name}.bin").read_bytes())
    assert (engine.posture, engine.worn) == (posture, True)
    assert engine.settings == settings_from({"intake": {"clock_jump_s": 77}})
    worn = simulate(script, engine.placement)
    events = engine.push(25.0 + worn.time_s, worn.acc_ms2, worn.gyro_rads)
    assert [event.event_type for event in events] == expected
