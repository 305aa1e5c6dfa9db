"""Recorded chair tests: scored, and stored if asked."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from datetime import datetime
from itertools import chain
from pathlib import Path

import numpy as np

from ...adapters.files.by_name import opened
from ...adapters.files.options import ReadOptions
from ...adapters.samples import Samples, is_dated
from ...chair_test import Result, StoredResult, score_recording
from ...chair_test.result import compare, stored_result
from ...errors import InputError
from ...events import Placement
from ...live.config import SettingsFile
from ...people.profile import SensorProfile
from ...people.roster import Roster
from ...person import Person
from ...store import DirectoryInUseError, Store
from ...studies.recordings.detection import check_rate, lacks_upright, sound_stamps_s, with_upright
from ...studies.recordings.job import is_pipe
from ...studies.recordings.sensor_names import stem_of
from ...studies.recordings.to_store import saved_at_s
from ..progress import compile_kernels
from ..read_flags import tell


@dataclass(frozen=True)
class Scoring:
    kind: str
    options: ReadOptions
    settings: SettingsFile
    facts: Person | None
    wearer: str | None
    data_dir: Path | None

    def results(
        self, files: Sequence[str], placements: Sequence[Placement | None]
    ) -> Iterator[tuple[Result, StoredResult, list[StoredResult]]]:
        """Each with its stored form and the wearer's tests. A thigh's and a chest's file are one test together."""
        profiles = [
            self.settings.profile_of_recording(stem_of(file), placement, self.wearer)
            for file, placement in zip(files, placements, strict=True)
        ]
        tests: list[tuple[str, SensorProfile, str | None]] = [
            (*each, None) for each in zip(files, profiles, strict=True)
        ]
        if sorted(profile.placement for profile in profiles) == [Placement.CHEST, Placement.THIGH]:
            (chest, _, _), (thigh, profile, _) = sorted(tests, key=lambda test: test[1].placement)
            tests = [(thigh, profile, chest)]
        with ExitStack() as stack:
            store = self._store(stack) if self.wearer or self.data_dir else None
            for file, profile, chest_file in tests:
                yield self._score(file, profile, chest_file, store)

    def _store(self, stack: ExitStack) -> Store:
        try:
            return stack.enter_context(Store.open(self.settings.data_dir(self.data_dir)))
        except DirectoryInUseError as error:
            raise InputError("a service is running on that store; stop it while the file's result is stored") from error

    def _score(
        self, file: str, profile: SensorProfile, chest_file: str | None, store: Store | None
    ) -> tuple[Result, StoredResult, list[StoredResult]]:
        with ExitStack() as stack:
            chest = stack.enter_context(opened(chest_file, self.options)) if chest_file else None
            recording = stack.enter_context(opened(file, self.options))
            compile_kernels()  # a bad file is reported without the wait for Numba
            check_rate(recording.rate_hz)
            stamps_s: list[float] = []
            chunks = _noting_stamps(recording.chunks(), stamps_s)
            first = next(chunks)
            first_s = float(first.time_s[np.isfinite(first.time_s).argmax()])
            day = datetime.fromtimestamp(first_s if is_dated(first_s) else saved_at_s(file)).date()
            if store and profile.wearer:
                profile = self._known(store, profile.wearer, profile)
            person = profile.with_facts(self.facts).person_on(day)
            if lacks_upright(profile) and not is_pipe(file):
                with opened(file, self.options) as again:
                    profile = with_upright(profile, again.chunks(), again.rate_hz)
            result = score_recording(
                *(self.kind, profile.placement, recording.rate_hz, chain([first], chunks)),
                person=person,
                settings=profile.settings,
                upright=profile.upright,
                chest=chest.chunks() if chest else None,
            )
            if not (is_dated(first_s) or is_pipe(file)):
                deque(chunks, maxlen=0)  # as in a store, it ends when it was saved
            tell(file, *recording.notes)
        lag_s = 0.0 if is_dated(first_s) else saved_at_s(file) - max(stamps_s, default=first_s)
        # Files without dates are told apart by their readings.
        identity, time_s = f"{profile.wearer}\0{first.acc_ms2[:50].tolist()}", (result["start_s"] or first_s) + lag_s
        stored = stored_result(result, identity, stem_of(file), profile.wearer, time_s, person)
        theirs = store.chair_tests_of(profile.wearer, stem_of(file)) if store else []
        if known := next((one for one in theirs if one["id"] == stored["id"]), None):
            stored["time_s"] = known["time_s"]
        if profile.wearer:
            compare(stored, [one for one in theirs if one["time_s"] <= stored["time_s"] and one is not known])
        if store and not known:
            with store.adding_history():
                store.add_chair_test(stored)
        return stored if store else result, stored, theirs

    def _known(self, store: Store, wearer: str, profile: SensorProfile) -> SensorProfile:
        """With what was said of them on the page, or on an earlier command line."""
        if wearer in self.settings.tables.wearers:
            return profile
        roster = Roster(store, {}, {None: profile}, None)
        return roster.profile_of_person(roster.meet(wearer, self.facts))


def _noting_stamps(chunks: Iterable[Samples], stamps_s: list[float]) -> Iterator[Samples]:
    for chunk in chunks:
        stamps_s += sound_stamps_s(chunk)[-1:]
        yield chunk
