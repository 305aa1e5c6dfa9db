"""Score the shipped weights, keep the figures in results.json, and write them into the manual.

python -m bench.corpus.results CORPUS [--rotation DIR]

A table row that names a set and a figure, as in | ... | `hapt` | `f1` | | | |, gets its last three cells filled in: for
weights that never saw the study, for the people whom the shipped weights were not fitted on, and for everyone. The
first needs the folder that `bench.training.fit --rotation` wrote, and without that it keeps its last value.
"""

import argparse
import json
import re
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from statistics import fmean
from typing import Any
from unittest.mock import patch

from stsstream.kernels._detector.network import WEIGHT_FILES

from .detectors import Detected, detector_for
from .recording import LabelledRecording
from .scoring import Figures, score_set
from .sets import ROTATION, Corpus

RESULTS = Path(__file__).with_name("results.json")
PAGES = [Path(__file__).parents[2] / name for name in ("README.md", "docs/how-it-works/accuracy.md")]
SEEDS = (0, 1)  # of the sensor's orientation
VARIED = (
    *("hapt+loss", "hapt+gaps", "hapt+clumps", "sens+gaps", "sisfall-older+loss", "sisfall-older+mirrored-gyro"),
    *("spsw-clips+file", "sisfall-older+slow2", "sisfall-older+slow3", "jyu-chest+slow2", "jyu-thigh+slow3"),
)
_ROW = re.compile(r"^(\|.*\| `([\w+-]+)` \| `(\w+)` \|)(?:[^|\n]*\|){3}$", re.MULTILINE)
_GROUPS = ("new_study", "held_out", "everyone")


def _both_groups(corpus: Corpus, name: str, seed: int, use_gyro: bool) -> dict[str, Figures]:
    everyone, found = list(corpus.varied(name, seed, use_gyro)), dict[tuple[str, int], Detected]()

    def detect_once(one: LabelledRecording) -> Detected:
        if (key := (one.id, len(one.time_s))) not in found:
            found[key] = detector_for(name)(one)
        return found[key]

    groups = {"held_out": [one for one in everyone if corpus.is_held_out(name, one.person)], "everyone": everyone}
    return {
        group: {"people": len({one.person for one in own}), **score_set(name, own, detect_once)}
        for group, own in groups.items()
        if own
    }


def result_of(corpus: Corpus, name: str) -> dict[str, dict[str, list[float]]]:
    """For each group and figure: the mean over the orientations with the gyroscope, if there is one, and without."""
    result: dict[str, dict[str, list[float]]] = {}
    for use_gyro in (True, False)[next(corpus.varied(name, 0)).gyro_rads is None :]:
        runs = [_both_groups(corpus, name, seed, use_gyro) for seed in SEEDS]
        for group, figures in runs[0].items():
            for key in figures:
                mean = fmean(run[group][key] for run in runs if key in run[group])
                result.setdefault(group, {}).setdefault(key, []).append(round(mean, 3))
    return result


def as_a_new_study(corpus: Corpus, rotation: Path, name: str) -> dict[str, list[float]]:
    """The figures of everyone in the set, with the weights of the round that left its study out."""
    for studies in ROTATION:
        if name.partition("+")[0].partition("-")[0] in studies:
            files = {part: rotation / studies[0] / path.name for part, path in WEIGHT_FILES.items()}
            with patch.dict(WEIGHT_FILES, files):
                return result_of(corpus, name)["everyone"]
    return {}


def with_results(page: str, results: dict[str, Any]) -> str:
    def filled(row: re.Match[str]) -> str:
        groups = (results.get(row[2], {}).get(group, {}).get(row[3], ()) for group in _GROUPS)
        cells = (" / ".join(dict.fromkeys(f"{value:.2f}" for value in values)) for values in groups)
        return row[1] + "".join(f" {cell} |" if cell else " |" for cell in cells)

    return _ROW.sub(filled, page)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("corpus", type=Path, help="the folder of labelled sets")
    parser.add_argument("--rotation", type=Path, metavar="DIR")
    arguments = parser.parse_args()
    sets, earlier = Corpus(arguments.corpus), json.loads(RESULTS.read_text())
    names = sorted([*sets.set_names(), *(name for name in VARIED if name.partition("+")[0] in sets.set_names())])
    new_studies = [earlier.get(name, {}).get("new_study") for name in names]
    with ProcessPoolExecutor() as pool:
        latest = dict(zip(names, pool.map(partial(result_of, sets), names), strict=True))
        if arguments.rotation:
            new_studies = list(pool.map(partial(as_a_new_study, sets, arguments.rotation), names))
    for name, figures in zip(names, new_studies, strict=True):
        if figures:
            latest[name]["new_study"] = figures
    RESULTS.write_text("{\n" + ",\n".join(f"{json.dumps(k)}: {json.dumps(v)}" for k, v in latest.items()) + "\n}\n")
    for path in PAGES:
        path.write_text(with_results(path.read_text(), latest))


if __name__ == "__main__":
    main()
