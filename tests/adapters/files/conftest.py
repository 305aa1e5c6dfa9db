from types import SimpleNamespace

import numpy as np
import pytest

from stsstream.adapters.files.recording import ReadOptions, open_recording


@pytest.fixture
def read(tmp_path):
    """Reads a path, or some content, whole. Local times are UTC unless a test says otherwise."""

    def read(source, **options):
        if isinstance(source, bytes) or (isinstance(source, str) and source != "-"):
            (tmp_path / "a.csv").write_bytes(source if isinstance(source, bytes) else source.encode())
            source = tmp_path / "a.csv"
        with open_recording(source, ReadOptions(**{"time_zone": "UTC", **options})) as recording:
            chunks = list(recording.chunks())
            assert all(len(chunk) and chunk.rate_hz == recording.rate_hz for chunk in chunks)
            return SimpleNamespace(
                time_s=np.concatenate([chunk.time_s for chunk in chunks]),
                acc=np.concatenate([chunk.acc_ms2 for chunk in chunks]),
                gyro=np.concatenate([chunk.gyro_rads for chunk in chunks]) if recording.has_gyro else None,
                rate_hz=recording.rate_hz,
                inferred=recording.inferred,
                notes=" ".join(recording.notes),
                share_read=recording.share_read,
            )

    return read
