"""The wearer's posture, as a belief that transitions move and walking corrects, and the way up that goes with it."""

import math

from ..hysteresis import SWITCH, switch_reset, switch_step
from ..jit import inline_kernel, kernel
from ..motion import newest_tick
from ..outbox import Stance, set_posture
from ..records import FLOAT, VECTOR, Record, layout
from ..units import TICK_S
from ..vector import ZERO, Vector, angle_deg, blend, dot, load, store, unit

NO_IDEA = 0.5

POSTURE = layout(
    seated=FLOAT,  # the chance that the wearer is not on their feet
    upright=VECTOR,  # zero until known
    upright_seen_s=FLOAT,
    lying=SWITCH,
    lying_s=FLOAT,
    cos_lying_above=FLOAT,
    cos_lying_below=FLOAT,
    cos_upside_down=FLOAT,
)


@kernel
def posture_start(posture: Record, settings: Record, upright: Vector) -> None:
    """Know nothing but `upright`, which may be zero."""
    posture.seated = NO_IDEA
    store(posture.upright, upright)
    posture.upright_seen_s = 0.0
    switch_reset(posture.lying, False)
    posture.cos_lying_above = math.cos(math.radians(settings.lying_above_deg))
    posture.cos_lying_below = math.cos(math.radians(settings.lying_below_deg))
    posture.cos_upside_down = math.cos(math.radians(settings.upside_down_deg))


@inline_kernel
def transition_odds(posture: Record, settings: Record, upward: bool) -> float:
    """The factor on a transition's odds: 1 when nothing is known, and never 0, so that one miss cannot lock it out."""
    possible = posture.seated if upward else 1.0 - posture.seated
    if possible > NO_IDEA:
        return float(1.0 + (settings.posture_trust - 1.0) * (2.0 * possible - 1.0))
    return float(max(2.0 * possible, settings.posture_doubt))


@kernel
def posture_after_candidate(posture: Record, upward: bool, chance: float) -> None:
    posture.seated += chance * ((0.0 if upward else 1.0) - posture.seated)


@kernel
def posture_after_transition(posture: Record, settings: Record, upward: bool, chance: float, standing: Vector) -> None:
    """`standing` is the way up at the transition's standing end."""
    # A reported transition is believed, however narrowly it passed: posture must not contradict the events.
    belief = settings.sure + (1.0 - settings.sure) * chance
    posture.seated = 1.0 - belief if upward else belief
    switch_reset(posture.lying, False)
    if angle_deg(standing, load(posture.upright)) > settings.moved_deg:
        store(posture.upright, standing)
        posture.upright_seen_s = 0.0


@inline_kernel
def _learn_upright(posture: Record, settings: Record, up: Vector) -> None:
    if dot(up, load(posture.upright)) < posture.cos_lying_below:
        posture.upright_seen_s = 0.0
    posture.upright_seen_s = min(posture.upright_seen_s + TICK_S, settings.upright_memory_s)
    store(posture.upright, unit(blend(load(posture.upright), up, TICK_S / posture.upright_seen_s)))


@inline_kernel
def _watch_lying(posture: Record, settings: Record, up: Vector, unrest_ms2: float) -> None:
    upright = load(posture.upright)
    if dot(upright, upright) == 0.0:
        return
    # Minus the cosine grows with the angle, and spares an arccosine on every tick.
    tilted = -dot(up, upright) if posture.lying.on or unrest_ms2 < settings.lying_unrest_ms2 else -1.0
    changed = switch_step(
        posture.lying,
        tilted,
        -posture.cos_lying_below,
        -posture.cos_lying_above,
        settings.sitting_up_dwell_s,
        settings.lying_dwell_s,
    )
    if posture.lying.on:
        posture.lying_s = 0.0 if changed else posture.lying_s + TICK_S
        if -tilted < posture.cos_upside_down:
            posture_start(posture, settings, ZERO)
    elif changed and posture.lying_s > settings.bend_s:
        posture.seated = 0.5 * (1.0 + settings.sure)


@inline_kernel
def posture_step(posture: Record, settings: Record, motion: Record, up: Vector, walking: bool, off_body: bool) -> None:
    if walking:
        posture.seated = 0.0
        switch_reset(posture.lying, False)
        _learn_upright(posture, settings, up)
    elif off_body:
        if posture.seated != NO_IDEA or load(posture.upright) != ZERO:
            posture_start(posture, settings, ZERO)
    else:
        _watch_lying(posture, settings, up, newest_tick(motion).unrest_ms2)


@inline_kernel
def report_posture(posture: Record, settings: Record, walking: bool, outbox: Record) -> None:
    if walking:
        set_posture(outbox, Stance.WALKING)
    elif posture.lying.on:
        set_posture(outbox, Stance.LYING)
    elif posture.seated >= settings.sure:
        set_posture(outbox, Stance.SITTING)
    elif 1.0 - posture.seated >= settings.sure:
        set_posture(outbox, Stance.STANDING)
    else:
        set_posture(outbox, Stance.UNKNOWN)
