"""Fit the networks. It needs the `train` extra.

python -m bench.training.fit CORPUS                  writes the weights in kernels/
python -m bench.training.fit CORPUS --rotation DIR   leaves whole studies out in turn, to compare designs
"""

import argparse
import os
import platform
import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np

from stsstream.kernels._detector.inputs import TYPICAL
from stsstream.kernels._detector.network import UNITS, WEIGHT_FILES

from ..corpus.sets import ROTATION, Corpus
from .mixture import Mixture
from .network import Plan, fit

SEED = 0
PLANS = {
    "trunk": Plan(UNITS["trunk"], draws=300_000, epochs=4, weight_decay=0.1, dropout=0.03, input_noise=0.04),
    "thigh": Plan(UNITS["thigh"], draws=180_000, epochs=5, weight_decay=0.02, dropout=0.03, input_noise=0.04),
}
# Wider registers add in another order, and a fit magnifies the last bit. The libraries read these as they load.
SAME_ROUNDING = {
    "ATEN_CPU_CAPABILITY": "avx2",
    "MKL_ENABLE_INSTRUCTIONS": "AVX2",
    "NPY_DISABLE_CPU_FEATURES": "X86_V4 AVX512_ICL AVX512_SPR",
    "NUMBA_CPU_FEATURES": "",
    "NUMBA_CPU_NAME": "x86-64-v3",
    "ONEDNN_MAX_CPU_ISA": "AVX2",
    "OPENBLAS_CORETYPE": "Haswell",
    "OPENBLAS_NUM_THREADS": "1",
}


def write_weights(corpus: Corpus, part: str, without: tuple[str, ...], folder: Path) -> None:
    draws = PLANS[part].draws
    examples = list(Mixture(corpus, part, draws, np.random.default_rng(SEED), without).examples(draws))
    print(f"{len(examples):,} examples of the {part}", flush=True)
    weights = fit(examples, PLANS[part], SEED, partial(print, flush=True))
    folder.mkdir(parents=True, exist_ok=True)
    np.savez(folder / WEIGHT_FILES[part].name, inputs=list(TYPICAL), **weights)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("corpus", type=Path, help="the folder of labelled sets")
    parser.add_argument("--only", choices=PLANS)
    parser.add_argument("--rotation", type=Path, metavar="DIR")
    arguments = parser.parse_args()
    must_repeat = arguments.rotation is None and platform.machine() == "x86_64"  # a rotation is quicker without
    if must_repeat and not SAME_ROUNDING.items() <= os.environ.items():
        sys.exit(subprocess.call([sys.executable, *sys.orig_argv[1:]], env=os.environ | SAME_ROUNDING))
    corpus = Corpus(arguments.corpus)
    for part in [arguments.only] if arguments.only else PLANS:
        if arguments.rotation is None:
            write_weights(corpus, part, (), WEIGHT_FILES[part].parent)
        else:
            for studies in ROTATION:
                write_weights(corpus, part, studies, arguments.rotation / studies[0])


if __name__ == "__main__":
    main()
