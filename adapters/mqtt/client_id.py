"""The id by which a broker knows that a new connection replaces an old one."""

import logging
import secrets
import socket
from contextlib import suppress
from hashlib import blake2b
from pathlib import Path

SEED_NAME = "installation-id"
SEED_BYTES = 16
STEM = "stsstream"
DIGEST_BYTES = 7  # with the stem, the 23 letters and digits that every MQTT 3.1.1 broker must accept

log = logging.getLogger(__name__)


def random_client_id() -> str:
    return STEM + secrets.token_hex(DIGEST_BYTES)


def installation_client_id(data_dir: Path, prefix: str) -> str:
    """For the holder of the folder's lock. A copy in another place, or on another host, gets an id of its own."""
    path = data_dir.resolve() / SEED_NAME
    try:
        seed = _kept_seed(path)
    except OSError as error:
        log.warning("Cannot keep %s (%s), so the MQTT client id lasts only for this run", path, error.strerror)
        return random_client_id()
    place = ascii((socket.gethostname(), str(path), prefix)).encode()
    return STEM + blake2b(place, key=seed, digest_size=DIGEST_BYTES).hexdigest()


def _kept_seed(path: Path) -> bytes:
    with suppress(FileNotFoundError, ValueError):  # a power cut can leave it empty or garbled
        if len(seed := bytes.fromhex(path.read_text("ascii"))) == SEED_BYTES:
            return seed
    seed = secrets.token_bytes(SEED_BYTES)
    path.touch(mode=0o600)
    path.write_text(f"{seed.hex()}\n", "ascii")
    return seed
