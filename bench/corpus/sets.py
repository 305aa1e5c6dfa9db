"""A folder of labelled sets, in either of the forms that docs/reference/labels.md describes."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np

from stsstream.adapters.files.recording import open_recording
from stsstream.events import BED_MOVEMENTS
from stsstream.kernels.units import GRAVITY_MS2
from stsstream.studies.recordings.sensor_names import stem_of
from stsstream.studies.validation.labels import IGNORE, REFERENCE, Labels, Span, read_labels

from .recording import SLOWED, LabelledRecording
from .scoring import RISE, SIT

ONLY_SCORED = ("hapt", "zio")
# Each round of the rotation leaves these studies out of a fit together. `handled` is the only real handling, and stays.
ROTATION = (
    ("sisfall", "hugadb", "jyu", "mobifall", "pdiot"),
    ("fallalld", "sens", "eurobench", "utd"),
    ("umafall", "bmhad", "smartfall", "har70", "daphnet", "spsw"),
)
_SAME_PEOPLE = {"handled": "sens"}


@dataclass(frozen=True)
class Corpus:
    folder: Path

    def set_names(self) -> list[str]:
        tables = {path.parent.name for path in self.folder.glob("*/labels.csv")}
        if not (names := sorted(tables | {path.stem for path in self.folder.glob("*.npz")})):
            raise SystemExit(f"{self.folder} holds no labelled sets; see docs/reference/labels.md")
        return names

    def load(self, name: str) -> Iterator[LabelledRecording]:
        if (table := self.folder / name / "labels.csv").is_file():
            return (_from_table(table.parent / file, labels) for file, labels in read_labels(table, "UTC", []).items())
        return _from_arrays(self.folder / name)

    def is_held_out(self, name: str, person: str) -> bool:
        """Whether no weights are fitted to this person of this set."""
        study = _study_of(name)
        return study in ONLY_SCORED or person in _held_out_people(self, study)

    def varied(
        self, name: str, seed: int, use_gyro: bool = True, held_out: bool = False
    ) -> Iterator[LabelledRecording]:
        """Each at a random orientation. The name may end in a flaw, as `hapt+loss` does."""
        source, _, flaw = name.partition("+")
        for one in self.load(source):
            if held_out and not self.is_held_out(source, one.person):
                continue
            one = one.rotated(seed).flawed(flaw, seed) if flaw not in ("", "file", *SLOWED) else one.rotated(seed)
            yield one if use_gyro else replace(one, gyro_rads=None)


def _study_of(name: str) -> str:
    study = name.partition("+")[0].partition("-")[0]
    return _SAME_PEOPLE.get(study, study)


@cache
def _held_out_people(corpus: Corpus, study: str) -> frozenset[str]:
    """Every fifth by name, from the third, so a study of two has none."""
    people = set[str]()
    for name in (name for name in corpus.set_names() if _study_of(name) == study):
        about = corpus.folder / f"{name}.json"
        listed = json.loads(about.read_text()) if about.is_file() else map(vars, corpus.load(name))
        people |= {one["person"] for one in listed}
    return frozenset(sorted(people)[2::5])


def _from_table(path: Path, labels: Labels) -> LabelledRecording:
    with open_recording(path) as recording:
        chunks = list(recording.chunks())
    time_s, first = np.concatenate([chunk.time_s for chunk in chunks]), labels.rows[0]
    labels = labels.on_clock(time_s[0], time_s[-1])
    bed = [one for one in labels.movements if one.kind in BED_MOVEMENTS]
    figures = ("start_s", "end_s", "height_m", "peak_speed_ms")
    references = [[row.number(name) for name in figures] for row in labels.rows if row.text("event_type") == REFERENCE]
    measured = [(Span(RISE if own[2] > 0 else SIT, *own[:2]), *own[2:]) for own in references]
    return LabelledRecording(
        id=stem_of(str(path)),
        person=first.text("person"),
        activity=first.text("activity"),
        placement=first.text("placement"),
        rate_hz=recording.rate_hz,
        time_s=time_s,
        acc_ms2=np.concatenate([chunk.acc_ms2 for chunk in chunks]),
        gyro_rads=np.concatenate([chunk.gyro_rads for chunk in chunks]) if recording.has_gyro else None,
        upright=np.array(first.text("upright").split(), float) if first.text("upright") else None,
        labels=[one for one in labels.movements if one not in bed],
        sequence=labels.order,
        ignore=labels.unknown,
        tolerance_s=first.number("tolerance_s") or 0.0,
        bed=bed if bed or first.text("stays_in_bed").upper() == "TRUE" else None,
        postures=labels.postures,
        measured=measured,
    )


def _from_arrays(stem: Path) -> Iterator[LabelledRecording]:
    with np.load(f"{stem}.npz") as arrays:
        for about in json.loads(Path(f"{stem}.json").read_text()):
            acc_mg, gyro_ddps, step_us = (
                arrays.get(f"{about['id']}.{key}") for key in ("acc_mg", "gyro_ddps", "step_us")
            )
            spans = {key: [Span(*one) for one in about.get(key) or ()] for key in ("labels", "bed", "postures")}
            yield LabelledRecording(
                **{key: about[key] for key in ("id", "person", "activity", "placement")},
                **spans | {"bed": None if about.get("bed") is None else spans["bed"]},
                rate_hz=float(about["rate_hz"]),
                time_s=np.arange(acc_mg.shape[1]) / about["rate_hz"] if step_us is None else step_us.cumsum() / 1e6,
                acc_ms2=(acc_mg.T * (GRAVITY_MS2 / 1000)).copy("C"),
                gyro_rads=None if gyro_ddps is None else np.radians(gyro_ddps.T / 10).copy("C"),
                upright=np.array(about["upright"]) if "upright" in about else None,
                sequence=about.get("sequence") or [],
                ignore=[Span(IGNORE, *one) for one in about.get("ignore", ())],
                tolerance_s=about.get("tolerance_s", 0.0),
                measured=[(Span(*one[:3]), *one[3:]) for one in about.get("measured") or ()],
            )
