"""A private D-Bus, which bleak takes for the system's, and a simulated BlueZ on it."""

import shutil
import tempfile
from pathlib import Path

import pytest

from .fake_bluez import FakeBluez, PrivateBus


@pytest.fixture
def bus(private_home, monkeypatch):
    if shutil.which("dbus-daemon") is None:
        pytest.fail("dbus-daemon is not installed; ./dev test installs it")
    with tempfile.TemporaryDirectory() as folder:  # tmp_path may be too long for a socket's path
        bus = PrivateBus(Path(folder))
        monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", bus.address)
        bus.start()
        yield bus
        bus.stop()


@pytest.fixture
def bluez(bus):
    bluez = FakeBluez(bus.address)
    bluez.start()
    yield bluez
    bluez.close()
