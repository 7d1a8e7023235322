"""Find the broker and the credentials: the argument, then the environment, then the user's file."""

import os
from pathlib import Path

import msgspec

from phlock_edge.config.reader import SIZE_LIMIT, parse_toml
from phlock_edge.errors import InputError
from phlock_edge.files import read_bounded
from phlock_edge.link.settings import Address, MqttSettings

_VARIABLES = {
    "username": "PHLOCK_USERNAME",
    "password_file": "PHLOCK_PASSWORD_FILE",
    "ca_file": "PHLOCK_CA_FILE",
    "cert_file": "PHLOCK_CERT_FILE",
    "key_file": "PHLOCK_KEY_FILE",
    "allow_plaintext": "PHLOCK_ALLOW_PLAINTEXT",
    "prefix": "PHLOCK_PREFIX",
}


class _UserFile(msgspec.Struct):
    mqtt: MqttSettings


def find_settings(url: str | None = None) -> MqttSettings:
    url = url or os.environ.get("PHLOCK_BROKER")
    path, stored = _read_user_file()
    try:
        # The file's credentials are for the file's broker, and are never sent to another.
        if stored is not None and (not url or Address.parse(url) == stored.address):
            fields = msgspec.structs.asdict(stored)
        else:
            fields = {"url": url}
        if "PHLOCK_PASSWORD" in os.environ:
            fields["password_file"] = None
        fields |= {key: os.environ[name] for key, name in _VARIABLES.items() if os.getenv(name)}
        if fields["url"]:
            return msgspec.convert(fields, MqttSettings, strict=False)
    except (ValueError, msgspec.ValidationError) as error:
        raise InputError(f"Cannot use that broker: {error}.") from None
    raise InputError(
        f"No broker is set. Give --broker URL, set PHLOCK_BROKER, or put an [mqtt] table in {path}."
    )


def _read_user_file() -> tuple[Path, MqttSettings | None]:
    named = os.environ.get("PHLOCK_BROKER_FILE")
    home = Path(os.environ.get("XDG_CONFIG_HOME") or Path.home() / ".config")
    path = Path(named) if named else home / "phlock" / "broker.toml"
    if not named and not path.exists():
        return path, None
    stored = parse_toml(read_bounded(path, SIZE_LIMIT, "broker file"), _UserFile, str(path))
    try:
        return path, stored.mqtt.relative_to(path.parent)
    except RuntimeError as error:
        raise InputError(f"{path}: a path in it is unusable ({error}). Write it in full.") from None
