"""What to do about a broker that says no."""

import ssl

import aiomqtt

REFUSED_LOGINS = ("Bad user name or password", "Not authorized")
_WRONG_NAME = "use the host name that is on the broker's certificate; an IP address must be in its subjectAltName"
_WRONG_DATE = "check this machine's clock, and renew the broker's or the CA's certificate if it has run out"
_UNKNOWN_SIGNER = "give the CA file that signed the broker's certificate"
# By OpenSSL's X509_V_ERR codes.
_CERTIFICATE_REMEDIES = {
    9: _WRONG_DATE,
    10: _WRONG_DATE,
    18: f"{_UNKNOWN_SIGNER}; if you did, make the two again with different Common Names",
    19: _UNKNOWN_SIGNER,
    20: _UNKNOWN_SIGNER,
    62: _WRONG_NAME,
    64: _WRONG_NAME,
}


class SubscriptionRefusedError(aiomqtt.MqttError):
    def __init__(self, topics: list[str]) -> None:
        super().__init__(f"it refuses a subscription to {', '.join(map(repr, topics))}")


def remedy_for_refusal(error: aiomqtt.MqttError) -> str | None:
    """None for a failure that may pass by itself."""
    if isinstance(error, SubscriptionRefusedError):
        return (
            "let this user read there in the broker's access list, "
            "or change prefix, phone_topic or home_assistant under [broker]"
        )
    if isinstance(error, aiomqtt.MqttCodeError) and str(error.rc) in REFUSED_LOGINS:
        return "give the user and password that the broker expects"
    cause = error.__context__
    if isinstance(cause, ssl.SSLCertVerificationError):
        return _CERTIFICATE_REMEDIES.get(cause.verify_code, f"{_UNKNOWN_SIGNER}, or issue that certificate again")
    if isinstance(cause, ssl.SSLError) and not isinstance(cause, ssl.SSLEOFError | ssl.SSLZeroReturnError):
        return "check that the broker speaks TLS on this port"
    return None
