"""Sit-to-stand and stand-to-sit events from one worn motion sensor, as they happen."""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

# In a checkout, kernels/ and adapters/ lie beside this package rather than inside it.
_HERE = Path(__file__).parent
if not (_HERE / "kernels").is_dir() and (_HERE.parent / "kernels" / "ring.py").is_file():
    __path__.append(str(_HERE.parent))

if TYPE_CHECKING:
    from .engine import Engine
    from .events import Event, EventType, Placement, Posture
    from .health import Fault
    from .offline import detect
    from .person import Person
    from .settings import Settings

__all__ = ["Engine", "Event", "EventType", "Fault", "Person", "Placement", "Posture", "Settings", "detect"]
__version__ = "0.1.0"

_MODULE_OF = {
    "Engine": "engine",
    "Event": "events",
    "EventType": "events",
    "Fault": "health",
    "Person": "person",
    "Placement": "events",
    "Posture": "events",
    "Settings": "settings",
    "detect": "offline",
}


def __getattr__(name: str) -> object:
    # Importing Numba takes longer than the whole of `stsstream --help` may.
    if name not in _MODULE_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_MODULE_OF[name]}", __name__), name)
