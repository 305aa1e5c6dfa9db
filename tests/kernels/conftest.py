import numpy as np
import pytest

from stsstream.kernels.records import pack_settings


@pytest.fixture
def blank():
    return lambda layout: np.zeros(1, layout)[0]


@pytest.fixture
def packed():
    return lambda settings: pack_settings(settings)[0]
