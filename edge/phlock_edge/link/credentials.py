"""Secrets, read at the last moment and kept out of every record and message."""

import os
import ssl
from typing import NoReturn

from phlock_edge.errors import InputError
from phlock_edge.files import read_bounded
from phlock_edge.link.settings import MqttSettings

_PASSWORD_LIMIT = 4096


def read_password(settings: MqttSettings) -> str | None:
    if settings.password_file is None:
        return os.environ.get("PHLOCK_PASSWORD")
    data = read_bounded(settings.password_file, _PASSWORD_LIMIT, "password file")
    try:
        return data.decode("utf-8-sig").rstrip("\r\n")
    except UnicodeError:
        raise InputError(f"{settings.password_file} is not UTF-8 text. Save it as such.") from None


def tls_context(settings: MqttSettings) -> ssl.SSLContext | None:
    """TLS 1.2 or later, which verifies the broker's certificate and name. None for plain text."""
    if not settings.address.tls:
        return None
    try:
        context = ssl.create_default_context(cafile=settings.ca_file)
    except OSError as error:
        raise InputError(
            f"Cannot use the ca_file {settings.ca_file}: {error.strerror}. Give a PEM certificate."
        ) from None
    if settings.cert_file:
        try:
            context.load_cert_chain(settings.cert_file, settings.key_file, _refuse_passphrase)
        except OSError as error:
            raise InputError(
                f"Cannot use the cert_file {settings.cert_file} and its key_file: "
                f"{error.strerror}. Give a PEM certificate and the key that belongs to it."
            ) from None
    return context


def _refuse_passphrase() -> NoReturn:
    # OpenSSL would otherwise prompt, and a daemon has nobody to answer.
    raise InputError("The key_file is encrypted. Store it without a passphrase, with mode 600.")
