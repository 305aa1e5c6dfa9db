"""Days of a wearer with two sensors, through the service and a real store, with a fault in every stretch.

To add a fault, write a function that spoils a `Stretch`, and put it in `FAULTS`.
"""

import random
from collections import Counter
from dataclasses import dataclass, field, replace
from functools import cache

import numpy as np
import pytest

from stsstream.simulation import PutOn, Rise, ShiftInChair, Sit, SitDown, Stand, TakenOff, Walk, simulate

SEED, DAYS, STRETCHES_A_DAY, STRETCH_S, RATE_HZ = 0, 4, 14, 600, 12.0
SENSORS = ("thigh", "lower_back")
DAY_S = 86_400


@cache
def script(number):
    """It starts and ends walking, so that any can follow any other."""
    rng, actions = random.Random(number), [Walk(20)]
    while sum(action.duration_s for action in actions) < STRETCH_S - 170:
        seated = [Sit(rng.uniform(10, 60)), ShiftInChair(2), Sit(rng.uniform(5, 50))]
        actions += [Stand(2), SitDown(2), *seated, Rise(1.6), Stand(2), Walk(rng.uniform(8, 30))]
    return (*actions, Walk(STRETCH_S - sum(action.duration_s for action in actions)))


@cache
def truth(number):
    worn = simulate(script(number), rate_hz=RATE_HZ)
    return worn.truth, float((worn.posture == "sitting").sum() / RATE_HZ)


@dataclass
class Stretch:
    home: object
    rng: random.Random
    start_s: float
    movements: list
    messages: dict  # by sensor
    stops: list = field(default_factory=list)  # when, and the home's method

    def moment_s(self):
        """Any, with room for a fault before and after."""
        return self.start_s + self.rng.uniform(200, 350)

    def calm_s(self, for_s):
        """One at which nothing happens, for a fault that takes the samples from both sensors for good."""
        while True:
            at_s = self.moment_s()
            if not any(one.start_s - for_s - 6 < at_s - self.start_s < one.end_s + 6 for one in self.movements):
                return at_s

    def take_out(self, sensor, from_s, for_s):
        taken = [one for one in self.messages[sensor] if from_s <= one.at_s < from_s + for_s]
        self.messages[sensor] = [one for one in self.messages[sensor] if not from_s <= one.at_s < from_s + for_s]
        return taken

    def send_late(self, messages, at_s):
        speed = self.rng.choice([3, 10, 100])
        for one in messages:
            self.messages[one.sensor].append(one._replace(at_s=at_s + (one.at_s - messages[0].at_s) / speed))


def gap_in_both(stretch):
    for_s = stretch.rng.uniform(2, 15)
    at_s = stretch.calm_s(for_s)
    for sensor in SENSORS:
        stretch.take_out(sensor, at_s, for_s)


def thigh_away(stretch):
    stretch.take_out("thigh", stretch.moment_s(), 120)


def lost_messages(stretch):
    sensor = stretch.rng.choice(SENSORS)
    stretch.messages[sensor] = [one for one in stretch.messages[sensor] if stretch.rng.random() > 0.02]


def messages_twice(stretch):
    for messages in stretch.messages.values():
        messages += [one._replace(at_s=one.at_s + stretch.rng.uniform(0, 5)) for one in messages[:-10:7]]


def minutes_again(stretch):
    at_s = stretch.moment_s()
    for sensor in SENSORS:
        stretch.send_late([one for one in stretch.messages[sensor] if at_s - 180 <= one.at_s < at_s], at_s)


def backlog_between_live_messages(stretch):
    at_s = stretch.moment_s()
    for sensor in SENSORS:
        stretch.send_late(stretch.take_out(sensor, at_s, 120), at_s + 122)


def backlog_after_a_restart(stretch):
    at_s = stretch.moment_s()
    stretch.send_late(stretch.take_out("thigh", at_s, 120), at_s + 122)
    stretch.stops.append((at_s + 119, "restart"))


def restart(stretch):
    stretch.stops.append((stretch.moment_s(), "restart"))


def kill(stretch):
    stretch.stops.append((stretch.calm_s(0), "kill"))


def thigh_on_a_table(stretch):
    off = (Walk(6), TakenOff(STRETCH_S - 30), PutOn(4), Walk(20))
    stretch.messages["thigh"] = stretch.home.messages(off, at_s=stretch.start_s, rate_hz=RATE_HZ)


def clock_restarts_at_zero(stretch):
    at_s, sensor = stretch.calm_s(0), stretch.rng.choice(SENSORS)
    zero_s = stretch.home.START_S + at_s - 1
    for one in stretch.take_out(sensor, at_s, STRETCH_S):
        stretch.messages[sensor].append(one._replace(samples=replace(one.samples, time_s=one.samples.time_s - zero_s)))


def stamps_in_bunches(stretch):
    sensor = stretch.rng.choice(SENSORS)
    for one in stretch.take_out(sensor, stretch.moment_s() - 100, 200):
        place = np.arange(len(one.samples)) % 4
        time_s = one.samples.time_s - place * (1 / RATE_HZ - 1e-4)
        stretch.messages[sensor].append(one._replace(samples=replace(one.samples, time_s=time_s)))


def thigh_axis_stuck(stretch):
    for one in stretch.take_out("thigh", stretch.start_s + 5, 300):
        acc_ms2 = one.samples.acc_ms2 * [1, 1, 0]
        stretch.messages["thigh"].append(one._replace(samples=replace(one.samples, acc_ms2=acc_ms2)))


FAULTS = [
    gap_in_both,
    thigh_away,
    lost_messages,
    messages_twice,
    minutes_again,
    backlog_between_live_messages,
    backlog_after_a_restart,
    restart,
    kill,
    thigh_on_a_table,
    clock_restarts_at_zero,
    stamps_in_bunches,
    thigh_axis_stuck,
]


def live_through(home, rng, start_s, number, fault):
    messages = {sensor: home.messages(script(number), sensor, at_s=start_s, rate_hz=RATE_HZ) for sensor in SENSORS}
    stretch = Stretch(home, rng, start_s, truth(number)[0], messages)
    fault(stretch)
    waiting = [one for stream in stretch.messages.values() for one in stream]
    for at_s, stop in sorted(stretch.stops):
        home.send(one for one in waiting if one.at_s < at_s)
        waiting = [one for one in waiting if one.at_s >= at_s]
        getattr(home, stop)()
    home.send(waiting)


def test_days_of_faults_leave_the_counts_and_the_seated_time_true(home):
    rng, days, invented = random.Random(SEED), [], 0
    for day in range(DAYS):
        faults = FAULTS + rng.choices(FAULTS, k=max(0, STRETCHES_A_DAY - len(FAULTS)))
        rng.shuffle(faults)
        counts, seated_s = Counter(), 0.0
        for index, fault in enumerate(faults):
            number, told = rng.randrange(4), len(home.told)
            live_through(home, rng, day * DAY_S + index * STRETCH_S, number, fault)
            expected = Counter(event.event_type for event in truth(number)[0])
            found = Counter(event.event_type for event in home.told[told:] if event.event_type != "rise_started")
            # The moment at which a thigh sensor is turned over or loses an axis can pass for a transition.
            may_invent, where = fault in (thigh_on_a_table, thigh_axis_stuck), f"day {day}, {index}: {fault.__name__}"
            assert found >= expected and (found - expected).total() <= may_invent, where
            invented += (found - expected).total()
            counts, seated_s = counts + found, seated_s + truth(number)[1]
        assert sum(home.state(sensor).rises_today for sensor in SENSORS) == counts["sit_to_stand"]
        assert all(home.state(sensor).seated_today_s < 1.02 * seated_s for sensor in SENSORS)
        days.append((counts, pytest.approx(seated_s, rel=0.03)))
    assert [(day.whole.counts, day.whole.seated_s) for day in home.summary().days] == days
    assert invented <= 1
