"""When the engine's diagnoses condemn a whole recording."""

from collections import Counter

from .adapters.errors import InputError

FATAL_PROBLEM_SHARE = 0.5  # a problem over less of the recording is a passing fault, not a wrong file


def refuse_if_mostly_faulty(samples_by_problem: Counter[str], samples: int) -> None:
    if samples_by_problem and samples_by_problem.total() >= FATAL_PROBLEM_SHARE * samples:
        raise InputError(samples_by_problem.most_common(1)[0][0])
