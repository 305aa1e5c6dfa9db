import pytest

from stsstream.adapters.errors import InputError
from stsstream.adapters.mqtt.address import BrokerAddress


@pytest.mark.parametrize(
    ("url", "full"), [("mqtt://localhost", "mqtt://localhost:1883"), ("mqtt://[::1]:99/", "mqtt://[::1]:99")]
)
def test_addresses(url, full):
    assert str(BrokerAddress.parse(url)) == full


@pytest.mark.parametrize("url", ["", "localhost:1883", "http://a", "mqtt://a:b", "mqtt://a:0", "mqtt://a..b"])
def test_a_bad_address_shows_the_right_form(url):
    with pytest.raises(InputError, match="mqtt://HOST:PORT"):
        BrokerAddress.parse(url)


def test_a_password_is_not_repeated():
    with pytest.raises(InputError) as raised:
        BrokerAddress.parse("mqtt://me:secret@localhost")
    assert "secret" not in str(raised.value)
