"""Where a broker is."""

from dataclasses import dataclass
from urllib.parse import urlsplit

from ..errors import InputError

DEFAULT_PORT = 1883


@dataclass(frozen=True, slots=True)
class BrokerAddress:
    host: str
    port: int = DEFAULT_PORT

    @classmethod
    def parse(cls, url: str) -> "BrokerAddress":
        if "@" in url:  # not quoted back, because it may hold a password
            raise InputError("a user or password in the broker address is not supported; write mqtt://HOST:PORT")
        malformed = InputError(f"{url!r} is not a broker address; write mqtt://HOST or mqtt://HOST:PORT")
        try:
            parts = urlsplit(url)
            host, port = parts.hostname or "", parts.port
            host.encode("idna")  # what the resolver would raise on
        except ValueError as error:
            raise malformed from error
        if parts.scheme != "mqtt" or not host or port == 0 or parts.path.strip("/") or parts.query or parts.fragment:
            raise malformed
        return cls(host, port or DEFAULT_PORT)

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"mqtt://{host}:{self.port}"
