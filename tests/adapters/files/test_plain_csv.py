import numpy as np
import pytest

from stsstream.adapters.errors import InputError
from stsstream.adapters.files.plain_csv import read_plain_csv

HEADER = b"time_s,acc_x,acc_y,acc_z\n"


def test_chunks_add_up_to_the_file(write_recording):
    time_s = 1.8e9 + np.arange(250) / 1000
    acc, gyro = np.random.default_rng(0).normal(size=(2, 250, 3))
    chunks = list(read_plain_csv(write_recording(time_s, acc, gyro), chunk_rows=100))
    assert [(len(chunk), chunk.rate_hz) for chunk in chunks] == [(100, 1000), (100, 1000), (50, 1000)]
    for name, expected in (("time_s", time_s), ("acc_ms2", acc), ("gyro_rads", gyro)):
        assert np.array_equal(np.concatenate([getattr(chunk, name) for chunk in chunks]), expected)


def test_what_spreadsheets_write_is_read(tmp_path):
    path = tmp_path / "a.csv"
    path.write_bytes(b'\xef\xbb\xbf"time_s", acc_x,acc_y,acc_z\r\n"0",1, 2,3\r\n\r\n0.02,nan,5,6')
    [samples] = read_plain_csv(path)
    assert np.array_equal(samples.acc_ms2, [[1, 2, 3], [np.nan, 5, 6]], equal_nan=True)
    assert (samples.rate_hz, samples.gyro_rads) == (50, None)


def test_rate_survives_clumps_and_gaps(write_recording):
    time_s = np.repeat(np.arange(400) * 0.1, 5)
    time_s[1000:] += 3600
    [samples] = read_plain_csv(write_recording(time_s, np.ones((2000, 3))))
    assert samples.rate_hz == pytest.approx(50, abs=0.5)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (HEADER, "no samples"),
        (b"t;x;y;z\n", "first line is 't;x;y;z'"),
        (b"\xff\xfe\x00", "not UTF-8"),
        (HEADER + b"0,1,2,3\n", "never advances"),
        (HEADER + b"0,1,2,3\n\n1,1,x,3\n2,1,2,3\n", "line 4 is '1,1,x,3'"),
        (HEADER + b"0,1,2,3\n1,1,2\n", "line 3 .* 4 numbers"),
        (HEADER + b"0,1,2,3,4\n1,1,2,3,4\n", "line 2 .* 4 numbers"),
    ],
)
def test_a_bad_file_names_itself_and_the_cause(tmp_path, content, cause):
    path = tmp_path / "bad.csv"
    path.write_bytes(content)
    with pytest.raises(InputError, match=rf"bad\.csv.*{cause}"):
        list(read_plain_csv(path))
