"""What the accelerometer reads while the wearer stands."""

import math

from ..jit import inline_kernel, kernel
from ..records import Record
from ..vector import ZERO, Vector, blend, dot, load, same, store, subtract, unit
from .trends import STEP_S


@inline_kernel
def within(a: Vector, b: Vector, limit_deg: float) -> bool:
    """Whether two unit vectors are closer than an angle. The series for the chord spares the trigonometry."""
    chord, limit_rad = subtract(a, b), math.radians(limit_deg)
    return dot(chord, chord) < (limit_rad * (1.0 - limit_rad**2 / 24.0)) ** 2


@inline_kernel
def is_known(upright: Record) -> bool:
    return not same(load(upright.direction), ZERO)


@inline_kernel
def is_sure(upright: Record, settings: Record) -> bool:
    """Given, walked for a while, or shown by two transitions."""
    return bool(upright.walked_s >= settings.sure_walk_s)


@kernel
def set_upright(upright: Record, direction: Vector, walked_s: float) -> None:
    """A `direction` of zero forgets it."""
    store(upright.direction, direction)
    store(upright.rival, ZERO)
    upright.walked_s = walked_s


@inline_kernel
def learn_from_walk(upright: Record, settings: Record, up: Vector, is_walking: bool) -> bool:
    """Take a step of the network. True if upright is a new one."""
    if not is_walking:
        upright.walk_s = 0.0
        return False
    upright.walk_s = min(upright.walk_s + STEP_S, settings.most_walk_s)
    store(upright.walk, blend(load(upright.walk), up, STEP_S / max(upright.walk_s, STEP_S)))
    if upright.walk_s < settings.least_walk_s:
        return False
    walk, known = unit(load(upright.walk)), load(upright.direction)
    if is_known(upright) and within(walk, known, settings.agree_deg):
        upright.walked_s = min(upright.walked_s + STEP_S, settings.most_walk_s)
        store(upright.direction, unit(blend(known, walk, STEP_S / max(upright.walked_s, STEP_S))))
        return False
    far_off = not within(walk, known, settings.beyond_gait_deg)
    if upright.walk_s < (min(upright.walked_s, settings.contrary_walk_s) if far_off else upright.walked_s):
        return False
    set_upright(upright, walk, upright.walk_s)
    return True


@inline_kernel
def learn_from_stance(upright: Record, settings: Record, up: Vector) -> None:
    """Take a step of quiet standing. A step or a transition gave only a rough direction."""
    if within(
        up, load(upright.direction), settings.stance_deg if is_sure(upright, settings) else settings.beyond_gait_deg
    ):
        store(upright.direction, unit(blend(load(upright.direction), up, min(STEP_S / settings.stance_memory_s, 1.0))))


@kernel
def learn_from_transition(upright: Record, settings: Record, standing: Vector) -> None:
    """Turning in bed can pass for transitions, so those that agree with each other only wear down what is known."""
    limit_deg = 0.5 * (settings.agree_deg + settings.beyond_gait_deg)
    if is_known(upright) and within(standing, load(upright.direction), limit_deg):
        set_upright(upright, load(upright.direction), max(upright.walked_s, settings.sure_walk_s))
        return
    if within(standing, load(upright.rival), settings.agree_deg):
        upright.walked_s -= settings.sure_walk_s
    store(upright.rival, standing)
    if not is_sure(upright, settings):
        set_upright(upright, standing, 0.0)
