"""A private certificate authority for one broker and its clients."""

import ipaddress
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from typing import NamedTuple, Self

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

# A Pi has no clock of its own, and may wake in 1970 with no network time to be had.
_VALID_FROM = datetime(1970, 1, 1, tzinfo=UTC)
_LIFE = timedelta(days=20 * 365)
_PEM = serialization.Encoding.PEM


class Identity(NamedTuple):
    certificate: x509.Certificate
    key: ec.EllipticCurvePrivateKey

    @classmethod
    def from_pem(cls, certificate: bytes, key: bytes) -> Self:
        """Raises ValueError or TypeError for anything but what `pem` gives."""
        private = serialization.load_pem_private_key(key, None)
        public = x509.load_pem_x509_certificate(certificate)
        if not isinstance(private, ec.EllipticCurvePrivateKey):
            raise ValueError("the key is not an elliptic-curve key")
        if public.public_key() != private.public_key():
            raise ValueError("the key does not belong to the certificate")
        return cls(public, private)

    def pem(self) -> tuple[bytes, bytes]:
        form = serialization.PrivateFormat.PKCS8
        key = self.key.private_bytes(_PEM, form, serialization.NoEncryption())
        return self.certificate.public_bytes(_PEM), key


def new_authority() -> Identity:
    return _issue("phlock authority", None, [])


def server_identity(authority: Identity, hosts: Sequence[str]) -> Identity:
    usage = x509.ExtendedKeyUsage([ExtendedKeyUsageOID.SERVER_AUTH])
    names = x509.SubjectAlternativeName(map(_general_name, hosts))
    return _issue("phlock broker", authority, [usage, names])


def client_identity(authority: Identity, user: str) -> Identity:
    return _issue(user, authority, [x509.ExtendedKeyUsage([ExtendedKeyUsageOID.CLIENT_AUTH])])


def _general_name(host: str) -> x509.GeneralName:
    try:
        return x509.IPAddress(ipaddress.ip_address(host))
    except ValueError:
        return x509.DNSName(host)


def _issue(name: str, issuer: Identity | None, extras: list[x509.ExtensionType]) -> Identity:
    key = ec.generate_private_key(ec.SECP256R1())
    subject = x509.Name([x509.NameAttribute(NameOID.COMMON_NAME, name)])
    signer, is_root = (issuer.key, False) if issuer else (key, True)
    builder = x509.CertificateBuilder(
        issuer_name=issuer.certificate.subject if issuer else subject,
        subject_name=subject,
        public_key=key.public_key(),
        serial_number=x509.random_serial_number(),
        not_valid_before=_VALID_FROM,
        not_valid_after=datetime.now(UTC) + _LIFE,
    )
    usage = x509.KeyUsage(
        digital_signature=True,
        content_commitment=False,
        key_encipherment=False,
        data_encipherment=False,
        key_agreement=False,
        key_cert_sign=is_root,
        crl_sign=is_root,
        encipher_only=False,
        decipher_only=False,
    )
    for critical in (x509.BasicConstraints(ca=is_root, path_length=None), usage):
        builder = builder.add_extension(critical, critical=True)
    # Python 3.13 verifies strictly, and wants both key identifiers.
    for extension in (
        x509.SubjectKeyIdentifier.from_public_key(key.public_key()),
        x509.AuthorityKeyIdentifier.from_issuer_public_key(signer.public_key()),
        *extras,
    ):
        builder = builder.add_extension(extension, critical=False)
    return Identity(builder.sign(signer, hashes.SHA256()), key)
