"""Watching and commanding a tank from Chromium, through Mosquitto and a real daemon."""

from types import SimpleNamespace
from urllib.parse import quote

from playwright.sync_api import expect

from phlock.console.access import Access
from phlock.console.server import serve_console
from phlock_edge.commands import SetMode
from phlock_edge.records import Mode
from tests.support.broker import wait_until
from tests.support.tank import gentle_tuning

MARKUP = '"><b id=injected>b</b><a href="/x">a</a><script>alert(1)</script>'


def press(page, name, reply):
    page.get_by_role("button", name=name, exact=True).click()
    expect(page.locator("#reply")).to_contain_text(reply)


def fits(page):
    return page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def test_operating_through_a_restart_of_the_broker(page, console, broker, tank, device):
    page.goto(console)
    expect(page.locator("#tank-tank1")).to_contain_text("Stopped")
    page.get_by_role("link", name="tank1").click()
    press(page, "Automatic", "tank1 refused: Automatic mode needs a tuning")
    assert device.push(gentle_tuning()).accepted
    press(page, "Automatic", "tank1 replied: The mode is automatic.")
    expect(page.locator("#now")).to_contain_text("Automatic")

    setpoint = page.get_by_role("spinbutton", name="Setpoint")
    setpoint.fill("12")
    press(page, "Set", "refused: Setpoint 12 is outside")
    setpoint.fill("6.5")
    page.keyboard.press("Enter")
    expect(page.locator("#now")).to_contain_text("6.50")
    expect(page.locator("#events")).to_contain_text("The setpoint is 6.5.")
    expect(page.locator("#totals")).to_contain_text("%")
    expect(page.locator("#trend .legend")).to_contain_text("Tuning")

    roll_back = page.get_by_role("button", name="Roll back")
    roll_back.focus()
    broker.kill()
    expect(page.locator("#trouble")).to_contain_text("No broker: nothing here is current")
    expect(page.locator("#now")).to_contain_text("Last pH")
    broker.start()
    expect(page.locator("#now")).not_to_contain_text("Last pH")
    expect(roll_back).to_be_focused()

    page.get_by_role("spinbutton", name="Pump").fill("13")
    press(page, "Manual", "The mode is manual, at output 13.")
    press(page, "Stop dosing tank1", "The mode is off.")
    wait_until(lambda: tank.io.output == tank.config.output.safe)
    press(page, "Hold", "for 300 s")


def test_a_fault_on_a_phone_and_its_text_stays_text(page, console, tank, device, peer):
    page.set_viewport_size({"width": 360, "height": 700})
    peer.publish("phlock/<b id=injected>/availability", "online", retain=True)
    device.execute(SetMode(Mode.MANUAL, 14.0))
    page.goto(console)
    tank.io.sensor_fault = MARKUP
    expect(page.locator("#tank-tank1")).to_contain_text("Alarm")
    expect(page.locator("#tank-tank1")).to_contain_text(MARKUP)
    expect(page.locator("#fleet")).to_contain_text("1 of 1 needs attention")
    assert page.locator("#injected").count() == 0 and fits(page)

    page.get_by_role("link", name="tank1: alarm").click()
    expect(page.locator("#trouble")).to_contain_text(MARKUP)
    expect(page.locator("#events")).to_contain_text(MARKUP)
    label = page.locator("#trend .hoverlayer")

    def hovered():
        page.mouse.move(0, 0)
        page.locator("#trend .scatterlayer .point").first.hover(force=True)
        return "<script>" in label.text_content() and label.locator("a").count() == 0

    wait_until(hovered)
    assert page.locator("#injected").count() == 0 and fits(page)
    page.locator("#events li").last.scroll_into_view_if_needed()
    expect(page.get_by_role("button", name="Stop dosing")).to_be_in_viewport()

    tank.io.sensor_fault = None
    wait_until(lambda: tank.daemon.status().output == 14)
    tank.io.plant = SimpleNamespace(step=lambda _: 10.5)  # beyond the trip limit
    expect(page.locator("#headline")).to_contain_text("Fault")
    press(page, "Acknowledge", "Acknowledged: trip")

    page.goto(f"{console}/devices/{quote('<b id=injected>')}")
    expect(page.locator("main")).to_contain_text("no device <b id=injected>")


def test_neither_a_lost_device_nor_a_lost_console_looks_current(page, client, tank, device):
    device.config()
    with serve_console(client, Access()) as url:
        page.goto(url)
        value = page.locator("#tank-tank1 .main dd")
        expect(value).to_have_css("text-decoration-line", "none")
        tank.stop()
        expect(page.locator("#tank-tank1")).to_contain_text("Offline")
        expect(value).to_have_css("text-decoration-line", "line-through")
        tank.start()
        expect(value).to_have_css("text-decoration-line", "none")
    expect(page.locator("#lost")).to_contain_text("nothing on this page is current")
    expect(value).to_have_css("text-decoration-line", "line-through")
    press(page, "Stop dosing tank1", "Do not count on this")


def test_a_device_that_has_said_nothing_but_that_it_is_there(http, peer):
    peer.publish("phlock/silent/availability", "online")
    wait_until(lambda: "silent: stale" in http.get("/").text)
    for path in ("", "/status", "/retune"):
        assert "Stale: nothing here is current" in http.get(f"/devices/silent{path}").text
    assert "has published no limits" in http.get("/devices/silent/trend").text
