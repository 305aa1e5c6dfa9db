import numpy as np
import pytest
from scipy import signal

from stsstream.kernels.biquad import cascade_layout, cascade_settle, cascade_step, design_butterworth


@pytest.mark.parametrize("order", [2, 4])
@pytest.mark.parametrize("kind", ["lowpass", "highpass"])
@pytest.mark.parametrize(("cutoff_hz", "rate_hz"), [(1.5, 12.5), (21.0, 61.0), (21.0, 1000.0), (0.1, 50.0)])
def test_each_channel_matches_scipy_from_a_steady_start(blank, order, kind, cutoff_hz, rate_hz):
    cascade = blank(cascade_layout(order, channels=2))
    design_butterworth(cascade, cutoff_hz, rate_hz, kind == "highpass")
    values = np.array([9.81, -300.0]) + np.random.default_rng(0).normal(size=(300, 2))
    for channel in range(2):
        cascade_settle(cascade, channel, values[0, channel])
    filtered = [[cascade_step(cascade, channel, row[channel]) for channel in range(2)] for row in values]

    sections = signal.butter(order, cutoff_hz, kind, fs=rate_hz, output="sos")
    expected, _ = signal.sosfilt(sections, values, axis=0, zi=signal.sosfilt_zi(sections)[..., None] * values[0])
    np.testing.assert_allclose(filtered, expected, rtol=0, atol=1e-8)
