"""Write Mosquitto's files, and a folder of credentials for each user."""

import base64
import contextlib
import hashlib
import ipaddress
import os
import re
import secrets
import shutil
from collections.abc import Mapping, Sequence
from pathlib import Path

import msgspec

from phlock.broker import certificates
from phlock.broker.certificates import Identity
from phlock.broker.roles import Role, access_list
from phlock_edge.errors import InputError
from phlock_edge.files import write_atomically
from phlock_edge.link.messages import SIZE_LIMIT
from phlock_edge.link.settings import Address, MqttSettings
from phlock_edge.link.topics import DEVICE_NAME

_HOST_NAME = re.compile(r"[A-Za-z0-9_-]{1,63}(\.[A-Za-z0-9_-]{1,63})*")
_HASH_ROUNDS = 101  # Mosquitto's own; ample, since the passwords are random


def write_broker(
    folder: Path,
    hosts: Sequence[str],
    users: Mapping[str, Role],
    *,
    port: int = 8883,
    bind: str | None = None,
    prefix: str = "phlock",
    client_certificates: bool = False,
    force: bool = False,
) -> Path:
    """Return the path of mosquitto.conf. Credentials already in `folder` stay valid."""
    folder = folder.resolve()
    settings = _checked(folder, hosts, users, port, bind, prefix)
    homes = folder / "users"
    dropped = sorted(home.parent.name for home in homes.glob("*/broker.toml"))
    dropped = [name for name in dropped if name not in users]
    if dropped and not force:
        raise InputError(
            f"{folder} also has the users {', '.join(dropped)}. Name every user each time, or "
            "give --force to remove those."
        )

    folder.mkdir(parents=True, exist_ok=True)
    authority = _authority(_private_folder(folder / "authority"))
    _private_folder(homes)
    for name in dropped:
        shutil.rmtree(homes / name)
    passwords = {
        name: _write_user(_private_folder(homes / name), settings, authority, client_certificates)
        for name in users
    }

    server = _private_folder(folder / "server")
    _write(server / "ca.crt", authority.pem()[0])
    _write_identity(server / "server", certificates.server_identity(authority, hosts))
    _write(server / "acl", access_list(users, settings).encode())
    hashes = (f"{name}:{_hashed(password)}\n" for name, password in passwords.items() if password)
    _write(server / "passwords", "".join(hashes).encode())
    path = server / "mosquitto.conf"
    _write(path, _configuration(server, port, bind, client_certificates).encode())
    if os.geteuid() == 0:  # Mosquitto gives up root before it reads these
        with contextlib.suppress(LookupError):
            for each in (server, *server.iterdir()):
                shutil.chown(each, "mosquitto")
    return path


def _checked(
    folder: Path,
    hosts: Sequence[str],
    users: Mapping[str, Role],
    port: int,
    bind: str | None,
    prefix: str,
) -> MqttSettings:
    """Each of these is written into a file whose lines carry rights."""
    for name in users:
        if not DEVICE_NAME.fullmatch(name):
            raise InputError(f"{name[:80]!r} cannot be a user. Use up to 64 of A-Z a-z 0-9 _ -.")
    for host in (*hosts, *filter(None, [bind])):
        try:
            _HOST_NAME.fullmatch(host) or ipaddress.ip_address(host)
        except ValueError:
            raise InputError(
                f"{host[:80]!r} is not a host name or address. Give one like broker.lan."
            ) from None
    if not str(folder).isprintable():
        raise InputError("Mosquitto cannot read a path with control characters. Choose another.")
    try:
        url = str(Address(hosts[0], port, tls=True))
        return msgspec.convert({"url": url, "prefix": prefix}, MqttSettings)
    except msgspec.ValidationError:
        raise InputError(
            "The port must be from 1 to 65535, and the prefix a topic without +, # or a leading $."
        ) from None


def _configuration(server: Path, port: int, bind: str | None, client_certificates: bool) -> str:
    login = (
        "require_certificate true\nuse_identity_as_username true"
        if client_certificates
        else f"password_file {server / 'passwords'}"
    )
    return f"""\
# Written by `phlock broker`, which writes it afresh each time it is run.
allow_anonymous false
acl_file {server / "acl"}
max_packet_size {SIZE_LIMIT + 1024}
max_queued_messages 10000
set_tcp_nodelay true

{f"listener {port} {bind or ''}".rstrip()}
cafile {server / "ca.crt"}
certfile {server / "server.crt"}
keyfile {server / "server.key"}
{login}
"""


def _authority(folder: Path) -> Identity:
    certificate, key = folder / "ca.crt", folder / "ca.key"
    if not certificate.exists():
        _write_identity(folder / "ca", certificates.new_authority())
    try:
        return Identity.from_pem(certificate.read_bytes(), key.read_bytes())
    except (ValueError, TypeError) as error:
        raise InputError(
            f"The authority in {folder} is damaged: {error}. Restore it, or delete it and hand "
            "out every user's files again."
        ) from None


def _write_user(
    home: Path, settings: MqttSettings, authority: Identity, client_certificate: bool
) -> str | None:
    """Return the user's password, if that is how it logs in."""
    table = {"url": settings.url, "prefix": settings.prefix, "ca_file": "ca.crt"}
    password = None
    if client_certificate:
        _write_identity(home / "client", certificates.client_identity(authority, home.name))
        table |= {"cert_file": "client.crt", "key_file": "client.key"}
    else:
        stored = home / "password"
        kept = stored.read_text(errors="replace").strip() if stored.exists() else ""
        password = kept or secrets.token_hex(16)
        _write(stored, f"{password}\n".encode())
        table |= {"username": home.name, "password_file": "password"}
    _write(home / "ca.crt", authority.pem()[0])
    lines = (f"{key} = {msgspec.json.encode(value).decode()}\n" for key, value in table.items())
    _write(home / "broker.toml", f"[mqtt]\n{''.join(lines)}".encode())
    return password


def _hashed(password: str) -> str:
    """As `mosquitto_passwd` 2 writes it, without a password on any command line."""
    salt = secrets.token_bytes(12)
    digest = hashlib.pbkdf2_hmac("sha512", password.encode(), salt, _HASH_ROUNDS)
    return (
        f"$7${_HASH_ROUNDS}${base64.b64encode(salt).decode()}${base64.b64encode(digest).decode()}"
    )


def _private_folder(path: Path) -> Path:
    path.mkdir(exist_ok=True)
    path.chmod(0o700)
    return path


def _write_identity(stem: Path, identity: Identity) -> None:
    certificate, key = identity.pem()
    _write(stem.with_suffix(".key"), key)
    _write(stem.with_suffix(".crt"), certificate)


def _write(path: Path, data: bytes) -> None:
    write_atomically(path, data)
    path.chmod(0o600)
