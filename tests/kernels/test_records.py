import pytest

from stsstream.kernels.records import FLAG, FLOAT, layout


def test_a_field_after_a_flag_is_aligned():
    assert layout(on=FLAG, value=FLOAT).fields["value"][1] == 8


def test_a_field_that_numpy_would_hide_is_refused():
    with pytest.raises(ValueError, match="mean"):
        layout(mean=FLOAT)
