"""A private broker, an outside client, the command line as a process, and recordings."""

import gc
import importlib.util
import os
import shutil
import signal
import socket
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, closing
from pathlib import Path

import numpy as np
import paho.mqtt.client as paho
import pytest

from .warm_interpreter import PATIENCE_S, WarmInterpreter

pytest.register_assert_rewrite("tests.example_shell")

CORPUS_MODULE = Path(__file__).resolve().parents[2] / "shared" / "corpus" / "corpus.py"
SECRETS = {f"STSSTREAM_{name}" for name in ("MQTT_USERNAME", "MQTT_PASSWORD", "MQTT_PASSWORD_FILE", "HTTP_TOKEN")}
SECRETS |= {"STSSTREAM_BLE_PROXY_KEY", "STSSTREAM_BLE_PROXY_KEY_FILE"}

# The files that take more than a few seconds, in the order in which the workers start them, so that none ends alone.
# Those that only compute lead, since they come to no harm by giving way to the tests in real time.
# After them, files that mostly wait alternate with files that compute, so that no core stands idle.
LONG_FILES = """
    test_jit test_install test_accuracy test_docs test_clinic_in_browser test_chair_counting test_takeover test_soak
    test_page_in_browser test_study test_local test_short_road test_bench test_counts_once test_ble test_settings
    test_proxies test_engine_problem test_cluster test_detect_into_store test_addon test_people_and_phones
    test_people_in_browser test_nothing_lost test_recorder test_guided test_tables test_worker_exits
""".split()  # noqa: SIM905
# A test that asks for one of these starts a server or a process, or reads real recordings.
COSTLY_FIXTURES = {"broker", "bus", "chromium", "corpus", "interpreter", "server"}


def pytest_configure():
    # A shell's background job ignores Ctrl-C, and so would each process that a test means to interrupt.
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.hookimpl(wrapper=True)
def pytest_collection():
    """What is imported here lives to the end, so the garbage collector need never go through it."""
    gc.disable()
    try:
        return (yield)
    finally:
        gc.freeze()
        gc.enable()


@pytest.hookimpl(tryfirst=True)  # before `-m` chooses
def pytest_collection_modifyitems(items):
    places = {name: place for place, name in enumerate(LONG_FILES)}
    items.sort(key=lambda item: places.get(item.path.stem, len(places)))
    for item in items:
        if item.path.stem in places or COSTLY_FIXTURES.intersection(item.fixturenames):
            item.add_marker("slow")


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_auto_num_workers():
    """Two more than the cores, for the time that tests spend waiting."""
    return os.cpu_count() + 2


def _wait_until(condition, what):
    deadline_s = time.monotonic() + PATIENCE_S
    while not (result := condition()):
        assert time.monotonic() < deadline_s, f"gave up waiting for {what}"
        time.sleep(0.01)
    return result


class Broker:
    def __init__(self, folder):
        self._program = shutil.which("mosquitto") or shutil.which("mosquitto", path="/usr/sbin:/usr/local/sbin")
        if self._program is None:
            pytest.fail("mosquitto is not installed; ./dev test installs it")
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            self.port = probe.getsockname()[1]
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self._config = folder / "mosquitto.conf"

    def start(self, allow_anonymous=True):
        self._config.write_text(
            f"listener {self.port} 127.0.0.1\nallow_anonymous {str(allow_anonymous).lower()}\n"
            "set_tcp_nodelay true\nmax_queued_messages 100000\nlog_type error\n"
        )
        self._process = subprocess.Popen([self._program, "-c", self._config])
        _wait_until(self._is_listening, "mosquitto")

    def stop(self):
        self._process.kill()
        self._process.wait()

    def _is_listening(self):
        assert self._process.poll() is None, "mosquitto exited"
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0


class OutsideClient:
    """Plain paho, sharing no code with the product. Records everything under `topic`."""

    def __init__(self, port, topic):
        self.messages = []
        subscribed = threading.Event()
        self._client = paho.Client(paho.CallbackAPIVersion.VERSION2)
        self._client.on_connect = lambda client, *_: client.subscribe(topic, qos=1)
        self._client.on_subscribe = lambda *_: subscribed.set()
        self._client.on_message = lambda _client, _data, message: self.messages.append(message)
        self._client.connect("127.0.0.1", port)
        self._client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._client.loop_start()
        _wait_until(subscribed.is_set, "the subscription")

    def publish(self, topic, payload, retain=False):
        self._client.publish(topic, payload, qos=1, retain=retain).wait_for_publish(PATIENCE_S)

    def payloads(self, topic):
        return [message.payload for message in list(self.messages) if message.topic == topic]

    def wait_for(self, topic, payload=None):
        """The first message on the topic, or the first with this payload."""

        def find():
            return next((m for m in list(self.messages) if m.topic == topic and payload in (None, m.payload)), None)

        return _wait_until(find, f"{payload or 'a message'} on {topic}")

    def close(self):
        self._client.disconnect()
        self._client.loop_stop()


@pytest.fixture(autouse=True)
def private_home(tmp_path, monkeypatch):
    """No test may touch the user's own data or settings, nor the machine's D-Bus."""
    for name in os.environ.keys() & SECRETS:
        monkeypatch.delenv(name)
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path / "xdg-data"))
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path / "xdg-config"))
    monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", f"unix:path={tmp_path}/no-bus")


@pytest.fixture
def near_noon(monkeypatch):
    """Starts processes in a zone where it is about noon, so that no midnight resets the day's counts."""
    monkeypatch.setenv("TZ", f"Etc/GMT{time.gmtime().tm_hour - 12:+d}")


@pytest.fixture
def wait_until():
    return _wait_until


@pytest.fixture
def broker(tmp_path):
    broker = Broker(tmp_path)
    broker.start()
    yield broker
    broker.stop()


@pytest.fixture
def connect(broker):
    clients = []

    def connect(topic="#"):
        clients.append(OutsideClient(broker.port, topic))
        return clients[-1]

    yield connect
    for client in clients:
        client.close()


@pytest.fixture(scope="session")
def chromium():
    """Options for Playwright's `launch`. The whole browser takes ten times as long as the shell to open a tab."""
    program = next(filter(None, map(shutil.which, ["chromium-headless-shell", "chromium", "chromium-browser"])), None)
    assert program, "these tests need chromium on PATH"
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
    return {"executable_path": program, "args": quiet}


@pytest.fixture(scope="session")
def interpreter(tmp_path_factory):
    with closing(WarmInterpreter(tmp_path_factory.mktemp("commands"))) as interpreter:
        yield interpreter


@pytest.fixture
def cli(interpreter, tmp_path):
    """Runs a command to its end."""
    return lambda *arguments, **options: interpreter.run(*arguments, cwd=tmp_path, **options)


@pytest.fixture
def spawn(interpreter, tmp_path):
    """Starts a command, which is killed if it outlasts the test."""
    with ExitStack() as stack:
        yield lambda *arguments, **options: stack.enter_context(interpreter.start(*arguments, cwd=tmp_path, **options))


@pytest.fixture
def start_service(broker, connect, spawn):
    """Starts `stsstream run` and returns its process once online. Its stderr is in the file `process.log`."""

    def start_service(placement="lower_back", prefix="stsstream"):
        process = spawn("run", "--placement", placement, "--broker", broker.url, "--prefix", prefix, "--http", "off")
        status = connect(f"{prefix}/status")
        _wait_until(lambda: process.poll() is not None or b"online" in status.payloads(f"{prefix}/status"), "online")
        assert process.poll() is None, process.log.read_text()
        return process

    return start_service


@pytest.fixture(scope="session")
def corpus():
    if not CORPUS_MODULE.is_file():
        pytest.skip("the labelled recordings are not beside this checkout")
    spec = importlib.util.spec_from_file_location("corpus", CORPUS_MODULE)
    module = sys.modules["corpus"] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


@pytest.fixture(scope="session")
def simulated_wearer():
    from stsstream.simulation import daily_routine, simulate

    return simulate(daily_routine(40), placement="lower_back", rate_hz=50.0, seed=0)


@pytest.fixture
def write_recording(tmp_path):
    def write_recording(time_s, acc_ms2, gyro_rads=None, name="belt.csv"):
        header = "time_s,acc_x,acc_y,acc_z" + ("" if gyro_rads is None else ",gyro_x,gyro_y,gyro_z")
        table = np.column_stack([part for part in (time_s, acc_ms2, gyro_rads) if part is not None])
        np.savetxt(tmp_path / name, table, delimiter=",", header=header, comments="")
        return tmp_path / name

    return write_recording


@pytest.fixture
def simulated_csv(simulated_wearer, write_recording):
    return write_recording(simulated_wearer.time_s, simulated_wearer.acc_ms2, simulated_wearer.gyro_rads)
