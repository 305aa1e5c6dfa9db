import pytest

from stsstream.chair_test.norms import change_since, five_times_norm, sppb_points, stands_norm
from stsstream.chair_test.protocol import Kind, Outcome, Repetition, Span
from stsstream.chair_test.result import build_result
from stsstream.events import Placement
from stsstream.person import Person


def test_power_slowing_and_summaries_of_a_worked_case():
    rises_s = [0.5] * 5 + [0.6] * 5 + [0.75] * 5
    repetitions = tuple(
        Repetition(Span(2 * n, 2 * n + rise_s), Span(2 * n + 1, 2 * n + 1.8), measures={"sparc": -n})
        for n, rise_s in enumerate(rises_s)
    )
    person = Person(height_m=1.7, mass_kg=70)
    result = build_result(Kind.THIRTY_SECONDS, Placement.THIGH, Outcome(0.0, repetitions), person, [])
    assert (result["power_w"], result["power_w_per_kg"], result["slowing_percent"]) == (259.6, 3.71, 50.0)
    assert result["summary"]["rise_s"] == {
        "mean": 0.617,
        "median": 0.6,
        "min": 0.5,
        "max": 0.75,
        "p5": 0.5,
        "p95": 0.75,
    }
    assert result["summary"]["rise_sparc"]["p95"] == -0.7


@pytest.mark.parametrize(("count", "band"), [(9, "below"), (10, "within"), (15, "within"), (16, "above")])
def test_the_usual_range_includes_its_ends(count, band):
    assert stands_norm(count, Person(74.9, "female"))["band"] == band


def test_norms_are_not_extrapolated():
    assert [stands_norm(12, one) for one in (Person(59, "male"), Person(95, "male"), Person(70))] == [None] * 3
    assert five_times_norm(12.0, Person(90)) is None
    assert [five_times_norm(12.0, Person(age))["band"] for age in (69, 70)] == ["slower", "within"]


def test_sppb_bands():
    assert [sppb_points(time_s) for time_s in (11.194, 11.2, 13.69, 13.7, 16.69, 16.7)] == [4, 3, 3, 2, 2, 1]


@pytest.mark.parametrize(
    ("kind", "score", "detectable"), [("30s", 14, False), ("30s", 9, True), ("5x", 14.5, False), ("5x", 14.6, True)]
)
def test_change_is_against_the_last_valid_test_of_its_kind(kind, score, detectable):
    earlier = [
        {"kind": "30s", "valid": True, "repetitions": 20},
        {"kind": "30s", "valid": True, "repetitions": 12, "total_s": 30.0},
        {"kind": "5x", "valid": True, "repetitions": 5, "total_s": 12.0},
        {"kind": kind, "valid": False},
    ]
    change = change_since(Kind(kind), score, earlier)
    assert (change["difference"], change["detectable"]) == (pytest.approx(score - 12), detectable)
