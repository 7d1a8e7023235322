import shutil

import httpx
import pytest
from playwright.sync_api import expect, sync_playwright

from phlock.console.access import Access
from phlock.console.server import serve_console
from tests.support.link_fixtures import *  # noqa: F403
from tests.support.link_fixtures import PATIENT

_QUIET = (
    *("--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update"),
)
# Errors that a test provokes, and the styles of Plotly's maps, which are meant to be blocked.
_EXPECTED = ("Failed to load resource", "inline style")


@pytest.fixture
def console(client, device):
    """The URL of a console that has heard of `tank`."""
    device.config()
    with serve_console(client, Access()) as url:
        yield url


@pytest.fixture
def http(console):
    """Makes requests as the console's own pages do."""
    own = {"Origin": console}
    with httpx.Client(base_url=console, headers=own, timeout=PATIENT, trust_env=False) as http:
        yield http


@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium")
    assert program, "these tests need Chromium: apt install chromium"
    expect.set_options(timeout=1000 * PATIENT)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=_QUIET)


@pytest.fixture
def page(browser):
    """Fails its test if a script fails, or if anything is asked of another machine."""
    errors, urls = [], []
    with browser.new_context(viewport={"width": 1280, "height": 900}) as context:
        context.set_default_timeout(1000 * PATIENT)
        page = context.new_page()
        page.on("pageerror", lambda error: errors.append(str(error)))
        page.on("console", lambda entry: entry.type == "error" and errors.append(entry.text))
        page.on("request", lambda request: urls.append(request.url))
        yield page
    assert [text for text in errors if not any(each in text for each in _EXPECTED)] == []
    assert all(url.startswith("http://127.0.0.1:") for url in urls)
