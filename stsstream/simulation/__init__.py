"""A simulated wearer: a script of actions moves a model of the body, and a model of a sensor rides on it."""

from .actions import (
    Action,
    Bend,
    FailedRise,
    Fall,
    LeanInChair,
    Lie,
    LieDown,
    PutOn,
    Rise,
    ShiftInChair,
    Sit,
    SitDown,
    SitUp,
    Squat,
    Stairs,
    Stand,
    TakenOff,
    Walk,
)
from .recording import Simulation, simulate
from .scripts import chair_stands, daily_routine, random_script
from .sensor import Sensor
from .wearer import Wearer

__all__ = [
    "Action",
    "Bend",
    "FailedRise",
    "Fall",
    "LeanInChair",
    "Lie",
    "LieDown",
    "PutOn",
    "Rise",
    "Sensor",
    "ShiftInChair",
    "Simulation",
    "Sit",
    "SitDown",
    "SitUp",
    "Squat",
    "Stairs",
    "Stand",
    "TakenOff",
    "Walk",
    "Wearer",
    "chair_stands",
    "daily_routine",
    "random_script",
    "simulate",
]
