"""The stored form of an engine: a tag and a format number, then JSON and state under zlib and its checksum.

The state is stored with its field names and read back by name, so a release that adds a field still opens it.
"""

import io
import json
import struct
import zlib
from dataclasses import asdict
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .settings import Settings, settings_from

FORMAT = 1
_TAG = b"STSSNAP"
_HEADER = struct.Struct(f"<{len(_TAG)}sH")
_MAX_BYTES = 1 << 22
_MAX_LAYOUT_CHARS = 1 << 17


class Snapshot(NamedTuple):
    placement: str
    rate_hz: float
    explain: bool
    settings: Settings
    state: NDArray[Any]


def encode(snapshot: Snapshot) -> bytes:
    described = snapshot._asdict() | {"settings": asdict(snapshot.settings)}
    body = io.BytesIO()
    del described["state"]
    body.write(json.dumps(described).encode() + b"\n")
    np.lib.format.write_array(body, snapshot.state, version=(2, 0), allow_pickle=False)
    return _HEADER.pack(_TAG, FORMAT) + zlib.compress(body.getvalue(), 1)


def decode(data: bytes) -> Snapshot:
    if len(data) < _HEADER.size or data[: len(_TAG)] != _TAG:
        raise ValueError("this is not a snapshot of an engine")
    _, version = _HEADER.unpack_from(data)
    if version > FORMAT:
        raise ValueError(f"this snapshot has format {version}, from a later release: upgrade stsstream to open it")
    try:
        unpacker = zlib.decompressobj()
        body = io.BytesIO(unpacker.decompress(data[_HEADER.size :], _MAX_BYTES))
        if not unpacker.eof:
            raise ValueError("it is cut short")
        if unpacker.unused_data:
            raise ValueError("other bytes follow it")
        described = json.loads(body.readline())
        state = np.lib.format.read_array(body, allow_pickle=False, max_header_size=_MAX_LAYOUT_CHARS)
        return Snapshot(**described | {"settings": settings_from(described["settings"]), "state": state})
    except (zlib.error, ValueError, KeyError, TypeError) as error:
        raise ValueError(f"this snapshot is damaged: {error}") from error


def copy_fields(source: NDArray[Any], target: NDArray[Any]) -> None:
    """Fields that `source` lacks keep their value in `target`."""
    if source.shape != target.shape or (source.dtype.names is None) != (target.dtype.names is None):
        raise ValueError("this snapshot is from a release whose state has another shape: start a new engine")
    if target.dtype.names is None:
        target[...] = source
        return
    for name in set(target.dtype.names).intersection(source.dtype.names or ()):
        copy_fields(source[name], target[name])
