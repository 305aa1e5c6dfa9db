"""The sample message, in msgpack or JSON."""

import math

import msgpack
import msgspec
import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..samples import Samples

LARGEST_MESSAGE_BYTES = 4 * 1024 * 1024
# Time stamps this close to the even grid need no offsets.
EVEN_WITHIN_S = 1e-6
BINARY_SAMPLE_BYTES = 12
REMEDY = "send a JSON or msgpack map with t0, rate_hz and acc"

Vectors = list[tuple[float | None, float | None, float | None]] | bytes


class _SampleMessage(msgspec.Struct):
    t0: float
    rate_hz: float
    acc: Vectors
    gyro: Vectors | None = None
    offsets_s: list[float] | None = None


def decode_samples(payload: bytes) -> Samples:
    message = _parse(payload)
    if not math.isfinite(message.t0):
        raise InputError(f"t0 is {message.t0}; give the time of the first sample in seconds")
    if not 0 < message.rate_hz < math.inf:
        raise InputError(f"rate_hz is {message.rate_hz}; give the number of samples a second")
    acc_ms2 = _to_array("acc", message.acc)
    gyro_rads = _to_array("gyro", message.gyro) if message.gyro else None
    if message.offsets_s is None:
        offsets_s = np.arange(len(acc_ms2), dtype=np.float64) / message.rate_hz
    elif len(message.offsets_s) == len(acc_ms2):
        offsets_s = np.array(message.offsets_s, dtype=np.float64)
    else:
        raise InputError(f"offsets_s has {len(message.offsets_s)} times; give one for each of {len(acc_ms2)} samples")
    return Samples(message.t0 + offsets_s, acc_ms2, gyro_rads, message.rate_hz)


def encode_samples(samples: Samples) -> bytes:
    """As msgpack, with doubles and any uneven time stamps, so that the receiver finds the events the sender would."""
    finite_s = samples.time_s[np.isfinite(samples.time_s)]
    t0_s = float(finite_s[0]) if len(finite_s) else 0.0
    message = {"t0": t0_s, "rate_hz": samples.rate_hz, "acc": samples.acc_ms2.tolist()}
    if samples.gyro_rads is not None:
        message["gyro"] = samples.gyro_rads.tolist()
    offsets_s = samples.time_s - t0_s
    if not np.all(np.abs(offsets_s - np.arange(len(samples)) / samples.rate_hz) <= EVEN_WITHIN_S):
        message["offsets_s"] = offsets_s.tolist()
    return bytes(msgpack.packb(message))


def _parse(payload: bytes) -> _SampleMessage:
    if len(payload) > LARGEST_MESSAGE_BYTES:
        raise InputError(f"the message has {len(payload)} bytes; send batches of at most {LARGEST_MESSAGE_BYTES}")
    try:
        if payload.lstrip().startswith(b"{"):
            # Python's json module writes NaN, which JSON does not allow.
            fields = msgspec.json.decode(payload.replace(b"NaN", b"null"))
        else:
            fields = msgpack.unpackb(payload)
    except (ValueError, RecursionError, msgspec.DecodeError) as error:
        raise InputError(f"the message is neither valid JSON nor msgpack; {REMEDY}") from error
    try:
        return msgspec.convert(fields, _SampleMessage, builtin_types=(bytes,))
    except msgspec.ValidationError as error:
        raise InputError(f"{error}; {REMEDY}") from error


def _to_array(name: str, vectors: Vectors) -> NDArray[np.float64]:
    if not isinstance(vectors, bytes):
        return np.array(vectors, dtype=np.float64).reshape(-1, 3)
    if len(vectors) % BINARY_SAMPLE_BYTES:
        raise InputError(f"binary {name} has {len(vectors)} bytes; send three little-endian float32 for each sample")
    with np.errstate(invalid="ignore"):  # widening a signalling NaN would warn
        return np.frombuffer(vectors, dtype="<f4").astype(np.float64).reshape(-1, 3)
