"""What a release stored must open in every later one. Add a file for a new format; never remake an old one."""

import warnings
from pathlib import Path

import numpy as np
import pytest

from stsstream import Engine
from stsstream.engine import snapshot
from stsstream.kernels.stream import STREAM
from stsstream.settings import settings_from
from stsstream.simulation import Lie, LieDown, Rise, Sit, SitDown, SitUp, Stand, Walk, simulate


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
    events = engine.push(27.0 + worn.time_s, worn.acc_ms2, worn.gyro_rads)
    assert [event.event_type for event in events] == expected


@pytest.mark.parametrize("name", ["1", "1_thigh", "2", "3", "4", "4_thigh"])
def test_no_field_of_an_earlier_state_is_lost_to_a_new_name(name, monkeypatch):
    monkeypatch.setattr(snapshot, "state_before_format_5", lambda stored, _: stored)

    def paths(layout):
        return (
            {f"{name}.{rest}" for name in layout.names for rest in paths(layout[name].base)} if layout.names else {""}
        )

    stored = snapshot.decode(Path(__file__).with_name(f"snapshot_format_{name}.bin").read_bytes()).state
    lost = paths(stored.dtype) - paths(STREAM)
    lost = {path for path in lost if not path.endswith(".slot.")}  # it became the order of the values
    lost = {path for path in lost if not path.startswith(("trunk.", "thigh.", "on_thigh."))}  # they became `detector`
    lost -= {"motion.vertical.acc_ms2.", "motion.vertical.velocity_ms.", "motion.frames.rows.rate_rads."}  # never read
    lost -= {"motion.acc_total.", "motion.gyro_total.", "motion.acc_power."}  # the ring has the samples of these sums
    ring, gathered = stored["motion"]["samples"][0], stored["motion"]["gathered"][0]
    in_frame = ring["rows"].take(ring["written"] - 1 - np.arange(gathered), mode="wrap")
    for total, sample in (("acc_total", "acc_ms2"), ("gyro_total", "gyro_rads")):
        np.testing.assert_allclose(in_frame[sample].sum(axis=0), stored["motion"][total][0], atol=1e-5)
    assert not [path for path in lost if name[0] != "1" or path.startswith(("motion.", "health.", "intake."))]


def test_a_format_2_snapshot_from_the_middle_of_a_rise_carries_on():
    worn = simulate([Walk(6.0), Stand(2.0), SitDown(2.0), Sit(8.0), Rise(1.6), Stand(4)])
    samples, whole = (worn.time_s, worn.acc_ms2, worn.gyro_rads), Engine()
    whole.push(*(part[:950] for part in samples))
    restored = Engine.restore(Path(__file__).with_name("snapshot_format_2.bin").read_bytes())
    [rise], [expected] = (engine.push(*(part[950:] for part in samples))[-1:] for engine in (restored, whole))
    assert (rise.event_type, rise.start_s) == ("sit_to_stand", pytest.approx(expected.start_s, abs=0.1))


def test_a_format_3_snapshot_gets_its_whole_covariance_and_its_windows_in_order():
    worn, whole = simulate([Walk(6.0), Stand(2.0), SitDown(2.0), Sit(8.0), Rise(1.6), Stand(4)]), Engine()
    whole.push(worn.time_s[:950], worn.acc_ms2[:950], worn.gyro_rads[:950])
    restored = Engine.restore(Path(__file__).with_name("snapshot_format_3.bin").read_bytes())
    stored, expected = (engine._state[0]["motion"] for engine in (restored, whole))
    np.testing.assert_allclose(stored["vertical"]["covariance"], expected["vertical"]["covariance"], rtol=1e-6)
    for window in ("acc_ms2", "jerk_ms3"):
        values = (motion["stillness"][window]["values"] for motion in (stored, expected))
        np.testing.assert_allclose(*values, atol=1e-5)  # frames are summed from samples in single precision


@pytest.mark.parametrize(
    ("name", "placement", "posture", "rest", "count", "expected"),
    [
        ("4", "lower_back", "sitting", [Sit(8.0), Rise(1.6), Stand(4)], 800, ["rise_started", "sit_to_stand"]),
        ("4_thigh", "thigh", "sitting", [Sit(8.0), Rise(1.6), Stand(4)], 800, ["rise_started", "sit_to_stand"]),
        ("4_lying", "chest", "lying", [Sit(4), LieDown(), Lie(20), SitUp(), Sit(4)], 1600, ["lie_to_sit"]),
    ],
)
def test_a_format_4_snapshot_carries_on_with_its_upright_and_settings(name, placement, posture, rest, count, expected):
    worn = simulate([Walk(6.0), Stand(2.0), SitDown(2.0), *rest], placement)
    changes = {"intake": {"clock_jump_s": 77}, "trunk": {"bed": {"pause_s": 2}} if posture == "lying" else {}}
    with warnings.catch_warnings(action="ignore"):  # of the retired setting
        engine = Engine.restore(Path(__file__).with_name(f"snapshot_format_{name}.bin").read_bytes())
        assert engine.settings == settings_from(changes)
    assert (engine.placement, engine.posture, engine.counts.samples) == (placement, posture, count)
    assert engine.upright == pytest.approx(worn.upright / np.linalg.norm(worn.upright), abs=0.15)
    events = engine.push(worn.time_s[count:], worn.acc_ms2[count:], worn.gyro_rads[count:])
    assert [event.event_type for event in events] == expected


@pytest.mark.parametrize("name", ["5", "5_packed"])
def test_a_format_5_snapshot_with_its_fields_at_other_offsets_carries_on_in_mid_rise(name):
    worn, whole = simulate([Walk(6.0), Stand(2.0), SitDown(2.0), Sit(8.0), Rise(1.6), Stand(4)]), Engine()
    samples = worn.time_s, worn.acc_ms2, worn.gyro_rads
    expected = whole.push(*samples)[-1]
    stored = Path(__file__).with_name(f"snapshot_format_{name}.bin").read_bytes()
    for data in (stored, snapshot.encode(snapshot.decode(stored))):  # as the service does to change the settings
        rise = Engine.restore(data).push(*(part[940:] for part in samples))[-1]
        assert rise.event_type == "sit_to_stand"
        # The stored memory of the network is that of earlier weights.
        assert (rise.start_s, rise.end_s) == pytest.approx((expected.start_s, expected.end_s), abs=0.01)
        assert rise.measures == pytest.approx(expected.measures, abs=1e-3, rel=1e-3)
