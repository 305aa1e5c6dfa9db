"""An outcome as figures and plain words."""

from collections.abc import Iterator, Sequence
from typing import Any

from ..events import Placement
from ..person import Person
from .norms import change_since, five_times_norm, power_w_per_kg, sppb_points, stands_norm
from .protocol import FIVE_TIMES_RISES, TIMED_TEST_S, Kind, Outcome, Repetition, Result
from .summary import slowing_percent, summarise

FORMAT = 1
NOTABLE_SLOWING_PERCENT = 10.0  # a choice of wording, not a clinical limit
_SCORES = (
    *("repetitions", "total_s", "to_standing_s", "sppb_points"),
    *("slowing_percent", "power_w", "power_w_per_kg", "norm", "change"),
)


def build_result(
    kind: Kind, placement: Placement, outcome: Outcome, person: Person, earlier: Sequence[Result]
) -> Result:
    result: Result = {
        "format": FORMAT,
        "kind": kind.value,
        "placement": placement.value,
        "valid": outcome.invalid_reason is None,
        "invalid_reason": outcome.invalid_reason,
        "start_s": _rounded(outcome.start_s, 3),
        **dict.fromkeys(_SCORES),
        "incomplete_rises": outcome.incomplete_rises,
        "rises": [_rise(one) for one in outcome.repetitions],
        "summary": {},
    }
    if result["valid"]:
        result |= _scores(kind, outcome, person, earlier)
    return result | {"sentences": list(_sentences(result))}


def _scores(kind: Kind, outcome: Outcome, person: Person, earlier: Sequence[Result]) -> Result:
    count = len(outcome.repetitions)
    scores: Result
    if kind == Kind.THIRTY_SECONDS:
        total_s = TIMED_TEST_S
        scores = {"norm": stands_norm(count, person), "change": change_since(kind, count, earlier)}
    else:
        fifth = outcome.repetitions[FIVE_TIMES_RISES - 1]
        assert fifth.sit
        assert outcome.start_s is not None
        total_s = round(fifth.sit.end_s - outcome.start_s, 2)
        scores = {
            "to_standing_s": round(fifth.rise.end_s - outcome.start_s, 2),
            "sppb_points": sppb_points(total_s),
            "norm": five_times_norm(total_s, person),
            "change": change_since(kind, total_s, earlier),
        }
    per_kg = power_w_per_kg(count, total_s, person)
    return scores | {
        "repetitions": count,
        "total_s": total_s,
        "summary": summarise(outcome.repetitions),
        "slowing_percent": slowing_percent(outcome.repetitions),
        "power_w": round(per_kg * person.mass_kg, 1) if per_kg and person.mass_kg else None,
        "power_w_per_kg": _rounded(per_kg, 2),
    }


def _rise(one: Repetition) -> dict[str, Any]:
    return {
        "start_s": round(one.rise.start_s, 3),
        "rise_s": round(one.rise.duration_s, 3) if one.finished else None,
        "sit_s": round(one.sit.duration_s, 3) if one.sit else None,
        "measures": {key: round(value, 4) for key, value in one.measures.items()},
    }


def _sentences(result: Result) -> Iterator[str]:
    if not result["valid"]:
        yield f"This test has no score: {result['invalid_reason'].rstrip('.')}."
        return
    if result["kind"] == Kind.THIRTY_SECONDS:
        count = result["repetitions"]
        yield f"You stood up {'once' if count == 1 else f'{count} times'} in 30 seconds."
    else:
        yield f"You stood up and sat down five times in {result['total_s']:.1f} seconds."
    for comparison in (result["norm"], result["change"]):
        if comparison:
            yield comparison["text"]
    if incomplete := result["incomplete_rises"]:
        yield f"{'One rise' if incomplete == 1 else f'{incomplete} rises'} stopped short of standing and did not count."
    if (slowing := result["slowing_percent"]) is not None:
        if abs(slowing) < NOTABLE_SLOWING_PERCENT:
            yield "Your rises kept an even pace."
        else:
            yield f"Your last rises took {abs(slowing):.0f}% {'more' if slowing > 0 else 'less'} time than your first."
    if per_kg := result["power_w_per_kg"]:
        watts = f"{result['power_w']:.0f} watts, or " if result["power_w"] else ""
        yield f"Your estimated leg power is {watts}{per_kg:.1f} watts per kilogram."


def _rounded(value: float | None, digits: int) -> float | None:
    return None if value is None else round(value, digits)
