"""What can stand between a client and its broker, and brokers with rules. All of it is on loopback."""

import getpass
import json
import socket
import subprocess
import threading
from contextlib import suppress
from glob import glob

import pytest


class Proxy:
    """Passes bytes on. A muted connection passes nothing more, not even its end, as when a router loses power."""

    def __init__(self, port):
        self._port = port
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._sockets, self._muted = [], set()
        self.url = f"mqtt://127.0.0.1:{self._listener.getsockname()[1]}"
        threading.Thread(target=self._accept, daemon=True).start()

    def mute(self):
        self._muted |= set(self._sockets)

    def end_muted(self):
        """The broker now gives up on them, as it would after its keep-alive time."""
        for each in self._muted:
            _end(each)

    def close(self):
        for each in (self._listener, *self._sockets):
            _end(each)
            each.close()

    def _accept(self):
        with suppress(OSError):
            while True:
                pair = self._listener.accept()[0], socket.create_connection(("127.0.0.1", self._port))
                self._sockets += pair
                for ends in (pair, pair[::-1]):
                    threading.Thread(target=self._pass_on, args=ends, daemon=True).start()

    def _pass_on(self, source, sink):
        with suppress(OSError):
            while data := source.recv(65_536):
                if source not in self._muted:
                    sink.sendall(data)
        if source not in self._muted:
            _end(sink)


def _end(connection):
    with suppress(OSError):
        connection.shutdown(socket.SHUT_RDWR)


def restart_with(broker, wait_until, settings):
    broker.stop()
    broker._config.write_text(
        f"user {getpass.getuser()}\nlog_type error\nlistener {broker.port} 127.0.0.1\nallow_anonymous true\n{settings}"
    )
    broker._process = subprocess.Popen([broker._program, "-c", broker._config], cwd=broker._config.parent)
    wait_until(broker._is_listening, "mosquitto")


def refuse_subscriptions(broker, wait_until, *topics):
    """Through mosquitto's plug-in, since its plain access list grants every subscription."""
    name = "mosquitto_dynamic_security.so"
    plugins = [path for folder in ("/usr/lib*", "/usr/lib/*", "/usr/local/lib") for path in glob(f"{folder}/{name}")]
    if not plugins:
        pytest.fail(f"{name} is not installed; it comes with mosquitto 2")
    denied = [{"acltype": "subscribeLiteral", "topic": topic, "allow": False} for topic in topics]
    rules = {
        "defaultACLAccess": dict.fromkeys(("publishClientSend", "publishClientReceive", "subscribe"), True),
        "roles": [{"rolename": "limited", "acls": denied}],
        "groups": [{"groupname": "all", "roles": [{"rolename": "limited"}]}],
        "anonymousGroup": "all",
    }
    (broker._config.parent / "rules.json").write_text(json.dumps(rules))
    restart_with(broker, wait_until, f"plugin {plugins[0]}\nplugin_opt_config_file rules.json\n")
