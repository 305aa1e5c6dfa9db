"""The score of a test that was recorded: it begins seated, and its clock starts with the first movement."""

import math
from collections.abc import Iterable, Iterator, Sequence
from copy import deepcopy
from functools import partial
from itertools import chain
from typing import NamedTuple

from numpy.typing import ArrayLike

from ..adapters.samples import Samples, joined
from ..chair_result import Result
from ..engine import Engine
from ..engine.signals.directions import typical_direction
from ..events import Event, Placement
from ..person import ANYONE, Person
from ..settings import DEFAULTS, Settings
from .counting import Count
from .protocol import Kind, Outcome
from .result import build_result
from .trace import MEASURE_AFTER_S, STEP_S, Measurer, Trace

SEATED_S = 0.5  # the opening, which shows where seated is
COUNT_EVERY_STEPS = 5  # nobody is watching the count


class Step(NamedTuple):
    """An engine that has just been given these samples, or with None was flushed, and what that gave."""

    engine: Engine
    samples: Samples | None
    events: list[Event]


def score_recording(
    kind: str,
    placement: str,
    rate_hz: float,
    chunks: Iterable[Samples],
    *,
    person: Person = ANYONE,
    earlier: Sequence[Result] = (),
    settings: Settings = DEFAULTS,
    chest: Iterable[Samples] | None = None,
    upright: ArrayLike | None = None,
) -> Result:
    """`chest` is a second sensor's recording on the same clock, whose measures go beside a thigh's."""
    start = partial(Engine, settings=settings, person=person, explain=True)
    engine, beside = start(placement, rate_hz, upright), None
    if first := next(chest_batches := in_steps(chest or ()), None):
        beside = _pushed(start(Placement.CHEST, first.rate_hz), chain([first], chest_batches))
    return score_steps(kind, engine, _pushed(engine, in_steps(chunks)), beside, person, earlier)


def score_steps(
    kind: str,
    engine: Engine,
    steps: Iterable[Step],
    chest: Iterator[Step] | None,
    person: Person,
    earlier: Sequence[Result] = (),
) -> Result:
    """For engines that another drives, with the batches of `in_steps`. The steps after the test are left untaken."""
    trace = Trace(engine, person, None if chest is None else _measurer(chest), drives=False)
    return build_result(Kind(kind), engine.placement, _follow(Kind(kind), trace, steps), person, earlier)


def in_steps(chunks: Iterable[Samples]) -> Iterator[Samples]:
    """Batches that do not depend on where the chunks were cut."""
    held: list[Samples] = []
    for chunk in filter(len, chunks):
        *whole, last = joined([*held, chunk]).batches(STEP_S)
        yield from whole
        held = [deepcopy(last)]  # a reader may fill the same arrays again
    yield from held


def _pushed(engine: Engine, batches: Iterable[Samples]) -> Iterator[Step]:
    for batch in batches:
        yield Step(engine, batch, engine.push(batch.time_s, batch.acc_ms2, batch.gyro_rads))
    yield Step(engine, None, engine.flush())


def _measurer(steps: Iterator[Step]) -> Measurer:
    """Reads a recording only as far as it is asked about."""
    engine, now_s = None, -math.inf

    def measure(event_type: str, start_s: float, end_s: float) -> dict[str, float]:
        nonlocal engine, now_s
        while not now_s >= end_s + MEASURE_AFTER_S and (step := next(steps, None)) and step.samples:
            engine, now_s = step.engine, step.samples.time_s[-1]
        return engine.measure(event_type, start_s, end_s) if engine else {}

    return measure


def _taken(trace: Trace, steps: Iterable[Step]) -> Iterator[None]:
    for step in steps:
        trace.note(step.events)
        yield from trace.steps(step.samples) if step.samples else ()


def _follow(kind: Kind, trace: Trace, steps: Iterable[Step]) -> Outcome:
    count = None
    for step, _ in enumerate(_taken(trace, steps)):
        if trace.fault:
            break
        if count is None and len(trace.time_s) and trace.now_s - trace.time_s[0] >= SEATED_S:
            count = Count(kind, trace, typical_direction(trace.acc_ms2))
        if count and step % COUNT_EVERY_STEPS == 0:
            count.update()
            if count.settled:
                return count.outcome()
    trace.flush()
    if count:
        count.update()
    if count is None or count.start_s is None:
        return Outcome(invalid_reason=trace.fault or "no rise was found in the recording; check the placement")
    count.stop_at_bell()
    early = f"the recording ends {trace.now_s - count.start_s:.1f} s after the first movement"
    if kind.is_timed:
        early = f"the test was not finished: {count.progress()}, and {early}"
    return count.outcome(trace.fault or early)
