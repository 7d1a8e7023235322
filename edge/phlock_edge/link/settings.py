"""The `[mqtt]` table. It names the files that hold secrets, and holds none itself."""

import ipaddress
from pathlib import Path
from typing import Annotated, NamedTuple, Self
from urllib.parse import urlsplit

import msgspec

from phlock_edge.schema import Record

Topic = Annotated[str, msgspec.Meta(pattern=r"\A[^+#$\x00-\x1f][^+#\x00-\x1f]{0,199}\Z")]

_PORTS = {"mqtt": 1883, "mqtts": 8883}
_FILES = ("password_file", "ca_file", "cert_file", "key_file")


class Address(NamedTuple):
    host: str
    port: int
    tls: bool

    @classmethod
    def parse(cls, url: str) -> Self:
        """Raises ValueError, and never quotes the URL, in case it holds a password."""
        if "@" in url:
            raise ValueError(
                "the broker's URL must not hold a user or password. Set username and "
                "password_file, or PHLOCK_USERNAME and PHLOCK_PASSWORD"
            )
        try:
            parts = urlsplit(url)
            host, port, usual_port = parts.hostname, parts.port, _PORTS[parts.scheme]
            if host and host.encode("idna") and port != 0 and parts.path in ("", "/"):
                return cls(host, port or usual_port, parts.scheme == "mqtts")
        except (ValueError, KeyError):
            pass
        raise ValueError(
            "the broker's URL must look like mqtts://broker.example:8883 or mqtt://127.0.0.1:1883"
        )

    @property
    def local(self) -> bool:
        """Judged by spelling alone, so that deciding needs no name lookup."""
        try:
            return ipaddress.ip_address(self.host).is_loopback
        except ValueError:
            return self.host == "localhost"

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{'mqtts' if self.tls else 'mqtt'}://{host}:{self.port}"


class MqttSettings(Record, frozen=True, kw_only=True):
    url: str
    username: str | None = None
    password_file: str | None = None
    ca_file: str | None = None  # the default is the system's authorities
    cert_file: str | None = None
    key_file: str | None = None
    allow_plaintext: bool = False
    prefix: Topic = "phlock"
    # The rest is for a device only.
    status_interval: Annotated[float, msgspec.Meta(ge=0.01, le=5)] = 0.1
    flow_topic: Topic | None = None
    flow_key: str | None = None  # where the flow is a field of a JSON object
    home_assistant: bool = False
    home_assistant_prefix: Topic = "homeassistant"
    home_assistant_setpoint: bool = False

    def __post_init__(self) -> None:
        address = self.address
        if not (address.tls or address.local or self.allow_plaintext):
            raise ValueError(
                f"{address} is plain text to another host, where anyone on the network could "
                "read passwords and run the pump. Use mqtts://, or accept that with "
                "allow_plaintext = true under [mqtt] (for phlock, also PHLOCK_ALLOW_PLAINTEXT=1)"
            )
        if not address.tls and (self.ca_file or self.cert_file):
            raise ValueError("ca_file and cert_file need a URL that starts with mqtts://")
        for key, needed in (
            ("password_file", "username"),
            ("key_file", "cert_file"),
            ("flow_key", "flow_topic"),
            ("home_assistant_setpoint", "home_assistant"),
        ):
            if getattr(self, key) and not getattr(self, needed):
                raise ValueError(f"{key} needs {needed} to be set too")

    @property
    def address(self) -> Address:
        return Address.parse(self.url)

    def relative_to(self, folder: Path) -> Self:
        """The same settings, with relative paths taken from `folder`."""
        paths = {key: getattr(self, key) for key in _FILES}
        found = {key: str(folder / Path(path).expanduser()) for key, path in paths.items() if path}
        return msgspec.structs.replace(self, **found)
