"""Takes of simulated wearers, for what the recordings lack: very slow and very quick rises, fidgeting, handling."""

import numpy as np

from stsstream import simulation as sim
from stsstream.kernels.trunk.judge import Movement
from stsstream.kernels.units import FINE_RATE_HZ

from .takes import Mark, Take

_DAILY_S = 70.0
_FAILED_RISE_SHARES = {1: (0.2, 0.5), -1: (0.48, 0.8)}  # of the action, for the climb and the drop
_MARKED = {
    sim.Rise: (Movement.TRANSITION, 1),
    sim.SitDown: (Movement.TRANSITION, -1),
    sim.Squat: (Movement.SQUAT_OR_BEND, 0),
    sim.Bend: (Movement.SQUAT_OR_BEND, 0),
    sim.Fall: (Movement.FALL, -1),
}


def _daily_life(rng: np.random.Generator) -> list[sim.Action]:
    return sim.random_script(rng, _DAILY_S)


def _chair_test(rng: np.random.Generator) -> list[sim.Action]:
    return sim.chair_stands(int(rng.integers(2, 9)), np.exp(rng.uniform(0.05, 1.4)))


def _failed_rises(rng: np.random.Generator) -> list[sim.Action]:
    """No recording has one at the chest."""
    script: list[sim.Action] = [sim.Sit(3.0)]
    for _ in range(2):
        script += [sim.FailedRise(rng.uniform(1.5, 3.5), rng.uniform(0.12, 0.5)), sim.Sit(rng.uniform(1, 5))]
    return [*script, sim.LeanInChair(rng.uniform(1.5, 4)), sim.Sit(2.0)]


def _handling(rng: np.random.Generator) -> list[sim.Action]:
    return [sim.Stand(3.0), sim.TakenOff(rng.uniform(8, 12)), sim.PutOn(rng.uniform(3, 6)), sim.Stand(3.0)]


_SCRIPTS = (_daily_life, _daily_life, _daily_life, _chair_test, _failed_rises, _handling)


def simulated_take(rng: np.random.Generator) -> Take:
    script = _SCRIPTS[rng.integers(len(_SCRIPTS))](rng)
    on_chest = bool(rng.random() < 0.5)
    placement, seed = "chest" if on_chest else "lower_back", int(rng.integers(1 << 31))
    run = sim.simulate(
        script, placement, FINE_RATE_HZ, seed, wearer=sim.Wearer.random(rng), sensor=sim.Sensor.random(rng)
    )
    marks, start_s = [], 0.0
    for action in script:
        if type(action) in _MARKED:
            marks.append(Mark(*_MARKED[type(action)], start_s, start_s + action.duration_s))
        if isinstance(action, sim.FailedRise):  # a chest also dips before the climb, and comes up again after the drop
            for sign, (first, last) in _FAILED_RISE_SHARES.items():
                marks.append(
                    Mark(Movement.FAILED_RISE, sign, *(start_s + s * action.duration_s for s in (first, last)))
                )
        start_s += action.duration_s
    acc_ms2, gyro_rads = np.ascontiguousarray(run.acc_ms2), np.ascontiguousarray(run.gyro_rads)
    return Take("simulated", "simulated", "simulated", on_chest, acc_ms2, gyro_rads, tuple(marks))
