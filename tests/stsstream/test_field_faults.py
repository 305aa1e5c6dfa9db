"""Real signals with the faults that users reported. The right values come with the files."""

import json
from pathlib import Path

import numpy as np
import pytest

from stsstream import Engine, detect
from stsstream.adapters.files.recording import open_recording
from stsstream.adapters.mqtt.codec import decode_samples
from stsstream.engine.look_ahead import find_upright


@pytest.fixture
def field(corpus):
    return Path(corpus.__file__).parent.with_name("field")


@pytest.mark.parametrize(
    ("name", "fault", "words"),
    [
        ("control", None, None),
        ("stuck_z", "stuck_axis", "z axis"),
        ("half_scale", "wrong_scale", "half"),
        ("t0_millis", "stamps_in_milliseconds", "milliseconds"),
    ],
)
def test_a_faulty_sender_is_named_and_gives_no_events(field, name, fault, words):
    engine, events = Engine(), []
    for line in (field / f"mqtt_{name}.jsonl").read_bytes().splitlines():
        samples = decode_samples(line)
        events += engine.push(samples.time_s, samples.acc_ms2)
    assert engine.fault == fault
    assert words in engine.problem if fault else engine.problem is None
    assert sum(event.event_type != "rise_started" for event in events) == (0 if fault else 3)


@pytest.mark.parametrize(
    ("name", "words"), [("scale_double", "twice"), ("stuck_x_first_value", "x axis never changes")]
)
def test_a_faulty_file_is_refused_by_detect_and_named_by_inspect(field, cli, name, words):
    refused = cli("detect", field / f"{name}.csv", "--placement", "lower_back", "--format", "jsonl")
    assert (refused.returncode, refused.stdout) == (1, "") and words in refused.stderr
    assert any(words in note for note in json.loads(cli("inspect", field / f"{name}.csv", "--json").stdout)["notes"])


def test_a_file_stamped_on_arrival_gives_its_events(field):
    events = [event for event in detect(field / "clumps_200ms.csv") if event.event_type != "rise_started"]
    # The last is a drop onto the seat, which the network may take for too much like a fall to report.
    assert [event.event_type for event in events] in [
        ["stand_to_sit", "sit_to_stand"] * 3 + last for last in ([], ["stand_to_sit"])
    ]
    starts_s = [7.1, 23.5, 30.2, 36.9, 68.2, 82.0, 88.3]
    assert [event.start_s for event in events] == pytest.approx(starts_s[: len(events)], abs=0.5)


def test_fidgeting_in_bed_is_not_taken_for_the_walk_that_shows_upright(field):
    events = detect(field / "more" / "restless_start" / "lying_62min.parquet", "thigh")
    with open_recording(field / "more" / "restless_start" / "lying_62min.parquet") as recording:
        chunks = list(recording.chunks())
    upright = find_upright(chunks, "thigh", recording.rate_hz)
    walking_ms2 = np.concatenate([chunk.acc_ms2 for chunk in chunks])[-2000:].mean(axis=0)
    assert np.dot(upright, walking_ms2 / np.linalg.norm(walking_ms2)) > np.cos(np.radians(20))
    moved_s = [event.end_s - chunks[0].time_s[0] for event in events if event.event_type != "rise_started"]
    assert all(abs(at_s - 62 * 60) < 5 for at_s in moved_s)
