"""Who may use the console. Nothing here listens or connects beyond 127.0.0.1."""

import gzip
import io
import re
import signal
import ssl
import subprocess
import sys
import zipfile
from http.client import HTTPConnection

import httpx
import pytest

from phlock.broker.certificates import new_authority, server_identity
from phlock.console import uploads
from phlock.console.access import UPLOAD_LIMIT, Access
from phlock.console.server import serve_console
from phlock_edge.errors import InputError, PhlockError

SETPOINT = "/devices/tank1/commands/setpoint"
PASSWORD = "correct h\N{LATIN SMALL LETTER O WITH DIAERESIS}rse battery"


def test_only_the_consoles_own_pages_can_give_commands(http, console, tank):
    port = http.base_url.port
    strangers = ["http://other.example", "null", "http://127.0.0.1:1", f"{console}.example", ""]
    for origin in strangers:
        assert http.post(SETPOINT, data={"value": 6}, headers={"Origin": origin}).status_code == 403
    rebound = {"Host": f"other.example:{port}", "Origin": f"http://other.example:{port}"}
    assert http.post(SETPOINT, data={"value": 6}, headers=rebound).status_code == 421
    assert http.get("/", headers=rebound).status_code == 421
    assert http.get("/", headers={"Host": "127.0.0.1.other.example"}).status_code == 421
    assert http.get(SETPOINT, params={"value": 6}).status_code == 405
    embedded = {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "image"}
    assert http.get("/devices/tank1/trend", headers=embedded).status_code == 403
    assert tank.daemon.status().setpoint == 7

    linked = http.get("/", headers=embedded | {"Sec-Fetch-Dest": "document"})
    assert linked.status_code == 200
    assert "frame-ancestors 'none'" in linked.headers["Content-Security-Policy"]
    assert "unsafe" not in linked.headers["Content-Security-Policy"]
    assert http.get("/", headers={"Host": f"localhost:{port}"}).status_code == 200
    assert "The setpoint is 6." in http.post(SETPOINT, data={"value": 6}).text


def test_bad_requests_are_explained_and_change_nothing(http, tank):
    for fields in ({}, {"value": "nan"}, {"value": "seven"}, {"value": 6, "other": 1}):
        assert "The form is not valid" in http.post(SETPOINT, data=fields).text
    assert http.post(SETPOINT, content=b"\xff\xfe=%").status_code == 400
    assert "no such command" in http.post("/devices/tank1/commands/push").text
    assert "knows no device" in http.get("/devices/tank2").text
    assert "is gone" in http.get("/studies/unknown").text
    assert http.get("/devices/tank1/trend", params={"seconds": "1e99"}).status_code == 400
    assert "not a time" in http.post("/devices/tank1/retune", data={"start": "noon"}).text
    assert "no samples" in http.post("/devices/tank1/retune", data={"end": "1999-01-01"}).text
    assert tank.notes("setpoint") == []


def test_sizes_are_limited(http, console, monkeypatch):
    announced = HTTPConnection("127.0.0.1", http.base_url.port, timeout=60)
    headers = {"Origin": console, "Content-Length": str(UPLOAD_LIMIT + 1)}
    announced.request("POST", "/devices/tank1/upload", headers=headers)
    assert announced.getresponse().status == 413  # with none of the body sent
    announced.close()
    assert http.post("/devices/tank1/upload", content=iter([b"a,b\n"])).status_code == 411
    assert http.post(SETPOINT, data={"value": "1" * 5000}).status_code == 413

    monkeypatch.setattr(uploads, "UNPACKED_LIMIT", 10_000)
    workbook = io.BytesIO()
    with zipfile.ZipFile(workbook, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("sheet", bytes(10_001))
    for packed in (gzip.compress(bytes(10_001)), workbook.getvalue()):
        assert "unpacks to over" in http.post("/devices/tank1/upload", content=packed).text


@pytest.mark.parametrize(
    "exposure", [{"host": "0.0.0.0"}, {"host": "::"}, {"host": "192.0.2.1"}, {"names": ("a.lan",)}]
)
def test_exposure_needs_a_password(exposure):
    with pytest.raises(InputError, match="needs a password"):
        Access(**exposure)
    with pytest.raises(InputError, match="short"):
        Access(**exposure, password="")
    assert PASSWORD not in repr(Access(**exposure, password=PASSWORD))


def test_a_port_in_use_and_a_bad_certificate_are_explained(client, http, tmp_path):
    with (
        pytest.raises(PhlockError, match="another --port"),
        serve_console(client, Access(port=http.base_url.port)),
    ):
        pass
    with (
        pytest.raises(InputError, match="PEM certificate"),
        serve_console(client, Access(cert_file=tmp_path / "absent.crt")),
    ):
        pass


def test_the_command_with_a_password_and_tls(broker, tmp_path):
    command = [sys.executable, "-m", "phlock", "console", "--port", "0"]
    # With no broker named, this could not get as far as listening even if it were not refused.
    refused = subprocess.run([*command, "--bind", "0.0.0.0"], capture_output=True, text=True)
    assert refused.returncode == 2
    assert "needs a password" in refused.stderr

    authority = new_authority()
    certificate, key = server_identity(authority, ["127.0.0.1"]).pem()
    files = {
        "--password-file": f"{PASSWORD}\n".encode(),
        "--cert-file": certificate,
        "--key-file": key,
    }
    for flag, content in files.items():
        (tmp_path / flag).write_bytes(content)
        command += [flag, tmp_path / flag]
    command += ["--broker", broker.url, "--allow-name", "Console.lan"]
    trust = ssl.create_default_context(cadata=authority.pem()[0].decode())
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            url = re.search(r"https://127\.0\.0\.1:\d+", process.stdout.readline())[0]
            with httpx.Client(base_url=url, verify=trust, timeout=60, trust_env=False) as http:
                for path in ("/", "/status", "/static/live.js"):
                    assert http.get(path).status_code == 401
                assert http.post(SETPOINT, headers={"Origin": url}).status_code == 401
                assert http.get("/", auth=("anyone", PASSWORD[:-1])).status_code == 401
                assert http.get("/", headers={"Authorization": b"Basic \xff"}).status_code == 401
                named = http.get("/", auth=("anyone", PASSWORD), headers={"Host": "console.lan"})
                assert "knows no devices" in named.text
        finally:
            process.send_signal(signal.SIGTERM)
    assert process.returncode == 0
