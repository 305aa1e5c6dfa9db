"""The engine: samples of one sensor in, events out."""

import threading
from collections.abc import Iterable
from dataclasses import asdict, fields
from functools import cache, lru_cache
from typing import Any, Self

import numba
import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..events import Event, EventType, Placement, Posture, PostureChange, Reason, Rejection, WearChange
from ..kernels import outbox, stream
from ..kernels._detector.network import NETWORKS, WEIGHT_FILES, load_networks
from ..kernels.measure.names import NAMES
from ..kernels.records import Floats, pack_settings, word_of, zeroed
from ..kernels.vector import Vector
from ..person import ANYONE, Person, torso_of
from ..settings import DEFAULTS, Settings, settings_from
from . import snapshot
from .faults import Counts, Diagnosis, Fault, diagnose
from .migrations import copy_fields
from .snapshot import Snapshot

MIN_RATE_HZ, MAX_RATE_HZ = 10.0, 1000.0
_RATE_SLACK = 0.05  # a rate measured from stamps falls a little either side of its nominal value

_MEASURE_DECIMALS = 4
_COMPILING = threading.Lock()
_NO_GYRO = np.empty((0, 3))
_POSTURE, _WEAR, _NOTICE = (
    outbox.FindingType.POSTURE.value,
    outbox.FindingType.WEAR.value,
    outbox.FindingType.RISE_STARTED.value,
)
_BARE = outbox.FINDING[["kind", "detail", "start_s", "end_s", "confidence"]]
_POSTURES = {stance.value: Posture[stance.name] for stance in outbox.Stance}
_EVENT_TYPES = {outbox.FindingType[kind.name].value: kind for kind in EventType}
_REASONS = {outbox.Reason[reason.name].value: reason for reason in Reason}
_FAULT, _REFUSED, _STUCK_AXIS, _GYRO_MISMATCHED = (
    word_of(stream.STREAM, path)
    for path in ("health.fault", "intake.refused", "motion.axes.stuck_axis", "motion.axes.gyro_mismatched")
)


class Engine:
    """Turns the samples of one worn sensor into events, each within 2 s of the movement's end.

    `rate_hz` is nominal: the time stamps rule. `upright` is an optional calibration, what the accelerometer reads
    while the wearer stands. With `explain`, the candidates that were turned down are listed in `rejected`.

    >>> engine = Engine(placement="lower_back", rate_hz=50.0)
    >>> engine.push([0.0, 0.02], [[0.0, 0.0, 9.8], [0.0, 0.0, 9.8]])
    []
    """

    def __init__(
        self,
        placement: str = "lower_back",
        rate_hz: float = 50.0,
        upright: ArrayLike | None = None,
        *,
        settings: Settings = DEFAULTS,
        person: Person = ANYONE,
        explain: bool = False,
    ) -> None:
        if placement not in list(Placement):
            raise ValueError(f"placement must be one of {', '.join(Placement)}, not {placement!r}")
        check_rate_hz(rate_hz)
        if not isinstance(settings, Settings):
            raise TypeError("settings must be a Settings; stsstream.settings.settings_from makes one from a dict")
        self.placement = Placement(placement)
        self.rate_hz = float(rate_hz)
        self.settings, self._packed_settings = _PACKED_DEFAULTS if settings is DEFAULTS else _packed(settings)
        self.posture_changes: list[PostureChange] = []  # during the last push or flush
        self.rejected: list[Rejection] = []  # likewise
        self.wear_changes: list[WearChange] = []  # likewise
        self._networks = load_networks(**WEIGHT_FILES)
        self._state = zeroed(stream.STREAM)
        self._outbox = self._state["outbox"]
        self._outbox["explain"] = explain
        findings = self._outbox["findings"][0]
        self._found, self._findings, self._measures = self._outbox["count"], findings.view(_BARE), findings["measures"]
        self._words = self._state.view(np.int64).data
        self._posture, self._worn = Posture.UNKNOWN, True
        self.person = person
        on_thigh, on_chest = placement == Placement.THIGH, placement == Placement.CHEST
        _compile_push()
        stream.start(self._state, self._packed_settings, on_thigh, on_chest, self.rate_hz, _direction(upright))

    def push(self, time_s: ArrayLike, acc_ms2: ArrayLike, gyro_rads: ArrayLike | None = None) -> list[Event]:
        """Take `n` samples, shaped (n,), (n, 3) and (n, 3), and return the events that they complete."""
        time = np.ascontiguousarray(time_s, np.float64)
        acc = np.ascontiguousarray(acc_ms2, np.float64)
        gyro = _NO_GYRO if gyro_rads is None else np.ascontiguousarray(gyro_rads, np.float64)
        if self.posture_changes or self.rejected or self.wear_changes:
            self.posture_changes, self.rejected, self.wear_changes = [], [], []
        shape = (len(time), 3)
        if time.ndim != 1 or acc.shape != shape or (gyro is not _NO_GYRO and gyro.shape != shape):
            _refuse_unless_empty(time, acc, gyro)
            return []
        events: list[Event] = []
        taken = 0
        # Once for all but very long chunks, which stop whenever the outbox fills.
        state, settings = self._state, self._packed_settings
        while (taken := stream.push(state, settings, self._networks, time, acc, gyro, taken)) >= 0:
            self._collect(events)
            if taken == shape[0]:
                break
        return events

    def flush(self) -> list[Event]:
        """The events still pending at the end of a stream. More samples may follow all the same."""
        self.posture_changes, self.rejected, self.wear_changes = [], [], []
        events: list[Event] = []
        self._order(stream.FLUSH)
        self._collect(events)
        return events

    def measure(self, event_type: str, start_s: float, end_s: float) -> dict[str, float]:
        """The measures of a movement timed by other means; none unless it lies within the last 7.6 s of samples."""
        self._outbox["findings"][0, 0] = outbox.FindingType[EventType(event_type).name], 0, start_s, end_s, 1.0, np.nan
        self._order(stream.MEASURE)
        return _named(self._measures[0])

    @property
    def person(self) -> Person:
        return self._person

    @person.setter
    def person(self, person: Person) -> None:
        self._person = person
        span = self._state["measurer"]["span"]
        span["torso_kg"], span["torso_inertia_kgm2"] = torso_of(person) or (np.nan, np.nan)

    @property
    def posture(self) -> Posture:
        return self._posture

    @property
    def upright(self) -> tuple[float, float, float] | None:
        """What the accelerometer reads while the wearer stands, as a unit vector; None until it is given or learned."""
        x, y, z = self._state["detector"]["upright"]["direction"][0].tolist()
        return (x, y, z) if x or y or z else None

    @property
    def worn(self) -> bool:
        """False once the sensor has lain for minutes without a sign of life, and until it is moved."""
        return self._worn

    @property
    def problem(self) -> str | None:
        """What is wrong with the last few seconds of samples and how to mend it, or None."""
        diagnosis = self._diagnose()
        return diagnosis and diagnosis[1]

    @property
    def fault(self) -> Fault | None:
        """What `problem` says, by name."""
        diagnosis = self._diagnose()
        return diagnosis and diagnosis[0]

    @property
    def counts(self) -> Counts:
        counts = self._state["intake"]["counts"]
        return Counts(*(int(counts[field.name][0]) for field in fields(Counts)))

    def snapshot(self) -> bytes:
        return snapshot.encode(self._parts())

    @classmethod
    def restore(cls, data: bytes) -> Self:
        """An engine that carries on exactly as the one that made the snapshot would."""
        return cls._of(snapshot.decode(data))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self).restore, (self.snapshot(),)

    def __copy__(self) -> Self:
        """As independent as a restored snapshot, without the cost of packing one."""
        return self._of(self._parts())

    def _parts(self) -> Snapshot:
        explain = bool(self._outbox["explain"][0])
        return Snapshot(self.placement, self.rate_hz, explain, self.settings, self._person, self._state)

    @classmethod
    def _of(cls, stored: Snapshot) -> Self:
        engine = cls(
            stored.placement, stored.rate_hz, settings=stored.settings, person=stored.person, explain=stored.explain
        )
        copy_fields(stored.state, engine._state)
        engine._posture = _POSTURES[engine._outbox["posture"][0]]
        engine._worn = not engine._outbox["off_body"][0]
        return engine

    def _order(self, order: int) -> None:
        stream.push(self._state, self._packed_settings, self._networks, np.empty(0), _NO_GYRO, _NO_GYRO, order)

    def _diagnose(self) -> Diagnosis | None:
        # Asked after every message, so the usual answer is kept cheap.
        words = self._words
        if not (words[_FAULT] or words[_REFUSED] or words[_STUCK_AXIS] or words[_GYRO_MISMATCHED]):
            return None
        return diagnose(self._state[0], self.settings.health, self.rate_hz)

    def _collect(self, events: list[Event]) -> None:
        count = self._found[0]
        self._found[0] = 0
        for index, (kind, detail, start_s, end_s, confidence) in enumerate(self._findings[:count].tolist()):
            if kind == _POSTURE:
                self._posture = _POSTURES[detail]
                self.posture_changes.append(PostureChange(self._posture, end_s))
            elif kind == _WEAR:
                self._worn = bool(detail)
                self.wear_changes.append(WearChange(self._worn, start_s))
            elif detail:
                self.rejected.append(Rejection(_EVENT_TYPES[kind], start_s, end_s, confidence, _REASONS[detail]))
            else:
                measures = {} if kind == _NOTICE else _named(self._measures[index])
                events.append(Event(_EVENT_TYPES[kind], start_s, end_s, confidence, measures, self.placement))


def check_rate_hz(rate_hz: float) -> None:
    if not MIN_RATE_HZ * (1 - _RATE_SLACK) <= rate_hz <= MAX_RATE_HZ * (1 + _RATE_SLACK):
        raise ValueError(f"rate_hz must be from {MIN_RATE_HZ:g} to {MAX_RATE_HZ:g}, not {rate_hz:g}")


def warm_up(placements: Iterable[str] = tuple(Placement)) -> None:
    """Compile the kernels, or load them from the cache, so that no sample has to wait for that."""
    for placement in placements:
        Engine(placement)


@cache
def _compile_push() -> None:
    """One signature serves all: read-only arrays, as bytes off the network are, would otherwise compile mid-stream."""
    push: Any = stream.push
    if not hasattr(push, "compile"):  # NUMBA_DISABLE_JIT
        return
    typeof: Any = numba.typeof
    records = map(typeof, (zeroed(stream.STREAM), _PACKED_DEFAULTS[1], zeroed(NETWORKS)))
    column, table = (numba.types.Array(numba.float64, dimensions, "C", readonly=True) for dimensions in (1, 2))
    with _COMPILING:
        push.disable_compile(False)
        push.compile((*records, column, table, table, numba.int64))
        push.disable_compile()


@lru_cache(maxsize=16)
def _packed(settings: Settings) -> tuple[Settings, NDArray[Any]]:
    """Checked, and as the kernels take them."""
    checked = settings_from(asdict(settings))
    return checked, pack_settings(checked)


_PACKED_DEFAULTS = _packed(DEFAULTS)  # hashing them would be most of the cost of a new engine


def _named(values: NDArray[np.float32]) -> dict[str, float]:
    rounded = values.astype(np.float64).round(_MEASURE_DECIMALS).tolist()
    return {name: value for name, value in zip(NAMES, rounded, strict=True) if value == value}


def _direction(upright: ArrayLike | None) -> Vector:
    if upright is None:
        return 0.0, 0.0, 0.0
    vector = np.asarray(upright, np.float64)
    if vector.shape != (3,) or not np.isfinite(vector).all() or not vector.any():
        raise ValueError(f"upright must be three finite numbers, not all zero, but is {upright!r}")
    x, y, z = (vector / np.abs(vector).max()).tolist()
    return x, y, z


def _refuse_unless_empty(time: Floats, acc: Floats, gyro: Floats) -> None:
    if time.size == acc.size == gyro.size == 0:
        return
    if time.ndim != 1:
        raise ValueError(f"time_s must have shape (n,), not {time.shape}")
    name, wrong = ("acc_ms2", acc) if acc.shape != (len(time), 3) else ("gyro_rads", gyro)
    raise ValueError(f"{name} must have shape ({len(time)}, 3), a row for each time stamp, not {wrong.shape}")
