"""The certificate for phones, whose browsers give motion only to a page that came over HTTPS."""

import ssl
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from ipaddress import ip_address
from pathlib import Path

from ...adapters.files.private import write_private
from ...errors import InputError, writing_to

OWN_CERTIFICATE = "phone-certificate.pem"  # with its key, in the data directory
VALID_FOR = timedelta(days=820)  # Apple's systems refuse one of over 825 days
RENEWED_WITHIN = timedelta(days=30)


def server_context(cert_file: Path, key_file: Path | None) -> ssl.SSLContext:
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    try:
        context.load_cert_chain(cert_file, key_file, password="")  # or OpenSSL would ask on the terminal
    except OSError as error:
        cause = "they are no matching, unencrypted PEM files" if isinstance(error, ssl.SSLError) else error.strerror
        raise InputError(f"cannot use the certificate {cert_file} and its key: {cause}; check both") from error
    return context


def own_certificate(data_dir: Path, host: str) -> Path:
    """Self-signed, and kept, so that a phone that has accepted it is not asked again."""
    from cryptography import x509
    from cryptography.hazmat.primitives import hashes, serialization
    from cryptography.hazmat.primitives.asymmetric import ec

    path, now = data_dir / OWN_CERTIFICATE, datetime.now(UTC)
    with suppress(OSError, ValueError):
        kept = x509.load_pem_x509_certificate(path.read_bytes())
        if kept.not_valid_before_utc <= now < kept.not_valid_after_utc - RENEWED_WITHIN and server_context(path, None):
            return path
    try:
        alternative: x509.GeneralName = x509.IPAddress(ip_address(host))
    except ValueError:
        alternative = x509.DNSName(host.encode("idna").decode())
    key, name = ec.generate_private_key(ec.SECP256R1()), x509.Name.from_rfc4514_string("CN=stsstream")
    certificate = (
        x509.CertificateBuilder(name, name, key.public_key(), x509.random_serial_number())
        .not_valid_before(now - timedelta(days=1))
        .not_valid_after(now + VALID_FOR)
        .add_extension(x509.SubjectAlternativeName([alternative]), critical=False)
        .add_extension(x509.ExtendedKeyUsage([x509.oid.ExtendedKeyUsageOID.SERVER_AUTH]), critical=False)
        .sign(key, hashes.SHA256())
    )
    pem = serialization.Encoding.PEM
    secret = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    with writing_to(path, "check its permissions and the free space"):
        write_private(path, certificate.public_bytes(pem) + secret)
    return path
