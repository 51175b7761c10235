"""The report and the dashboard in headless Chromium. An error in a page, or a request off this machine, fails."""

import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import urllib.request
from contextlib import suppress
from importlib.util import find_spec
from urllib.parse import urlsplit

import pytest

from gridnash.analysis import compare, run_study, sweep
from gridnash.analysis.report import write_report
from gridnash.scenarios import load_scenario

pytestmark = pytest.mark.slow
FLAGS = (
    *("--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update"),
)
NAME = "_<script>alert(1)</script> $x$ {{1+1}}"
PATIENCE = 120_000  # ms; the first market compiles the solver


def need(found, what):
    if not found:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {what}")
    return found


@pytest.fixture(scope="module")
def browser():
    need(find_spec("playwright"), "playwright")
    path = need(shutil.which("chromium") or shutil.which("chromium-browser"), "chromium on PATH")
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=PATIENCE)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=list(FLAGS))


@pytest.fixture
def page(browser):
    page, faults = browser.new_page(viewport={"width": 1400, "height": 1100}), []

    def keep_local(route):
        if urlsplit(route.request.url).hostname in (None, "127.0.0.1"):
            return route.continue_()
        faults.append(f"request to {route.request.url}")
        return route.abort()

    page.route("**/*", keep_local)
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("console", lambda message: message.type == "error" and faults.append(f"{message.text} {message.location}"))
    page.on("dialog", lambda dialog: (faults.append("a script ran"), dialog.dismiss()))
    page.set_default_timeout(PATIENCE)
    yield page
    page.close()
    assert not faults


@pytest.fixture(scope="module")
def scenario():
    producers = [{"name": "WS", "remove": True}, {"name": NAME, "bus": "south", "mean": 100, "std": 5}]
    return load_scenario({"name": NAME, "extends": "two-equilibria", "producers": producers})


@pytest.mark.parametrize("kind", ["run", "comparison", "sweep"])
def test_a_report_opens_offline_with_every_picture(page, scenario, tmp_path, kind):
    if kind == "run":
        run_study(scenario, tmp_path, days=10)
    elif kind == "comparison":
        compare(scenario, {NAME: "adaptive"}, days=30, seeds=2, out=tmp_path, workers=1)
    else:
        sweep(scenario, {"producers.WN.std": [2, 4]}, ["truthful"], days=2, out=tmp_path, workers=1)
    page.goto(write_report(tmp_path).as_uri())
    assert page.inner_text("h1") == NAME
    widths = page.evaluate("[...document.images].map(image => image.naturalWidth)")
    assert len(widths) >= 5 and min(widths) > 0
    assert page.evaluate("document.scripts.length") == 0
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    page.set_viewport_size({"width": 390, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    assert min(page.evaluate("[...document.images].map(image => image.width)")) >= 700  # so its text can be read
    assert page.get_by_text("scroll sideways").first.is_visible()


@pytest.fixture
def dashboard(scenario, tmp_path):
    need(find_spec("solara"), "the extra `app`")
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    command = [sys.executable, "-m", "gridnash.cli", "app", scenario.save(tmp_path), f"--port={port}", "--no-browser"]
    environment = {key: value for key, value in os.environ.items() if key != "PYTEST_CURRENT_TEST"}  # Solara reads it
    process = subprocess.Popen(command, stderr=subprocess.PIPE, text=True, env=environment)
    try:
        url = f"http://127.0.0.1:{port}"
        assert any(url in line for line in process.stderr)
        urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url, timeout=PATIENCE / 1000).close()
        yield url, process
    finally:
        process.kill()


class Controls:
    def __init__(self, page):
        self.page = page

    def choose(self, label, option):
        from playwright.sync_api import expect

        self.page.get_by_label(label, exact=True).locator("..").click()
        self.page.get_by_role("option").last.scroll_into_view_if_needed()  # a long menu grows as it is scrolled
        self.page.get_by_role("option", name=option, exact=True).click()
        expect(self.page.get_by_role("option")).to_have_count(0)

    def enter(self, label, text, seen):
        """A redraw that was under way can put the field's old number back, and a user would then type again."""
        from playwright.sync_api import expect

        for patience in (5_000, 15_000, PATIENCE):
            self.page.get_by_label(label).fill(text)
            self.page.get_by_label(label).press("Enter")
            with suppress(AssertionError):
                return expect(seen).to_be_visible(timeout=patience)
        pytest.fail(f"{label} = {text} had no effect")

    def press(self, name):
        self.page.get_by_role("button", name=name, exact=True).click()


def test_the_dashboard_keeps_the_run_and_the_settings(dashboard, page):
    from playwright.sync_api import expect

    controls, day, verdict = Controls(page), page.locator(".day"), page.locator(".verdict")
    page.goto(dashboard[0])
    controls.choose("Scenario", "paper")
    controls.choose("Days a step", "10")
    controls.choose("Line", "L19")
    controls.enter("Limit", "40", page.get_by_text("New limits: L19 40 MW."))
    expect(verdict).to_have_text("Nothing is played yet.")
    controls.press("Step")
    expect(day).to_have_text("Day 10")
    for label, text, words in (
        ("Limit", "-5", "L19"),
        ("Deviation fee", "-1", "deviation_fee"),
        ("Split", "0", "split must be"),
        ("Uncertainty", "nan", "must be a number"),
    ):
        controls.enter(label, text, page.get_by_role("alert").filter(has_text=words))
        expect(day).to_have_text("Day 10")
    controls.choose("Line", "L18")
    expect(page.get_by_label("Limit")).to_have_value("")
    expect(page.locator(".limits")).to_contain_text("L19 40 MW")
    expect(day).to_have_text("Day 10")
    controls.press("Prices")
    expect(page.locator(".money")).to_contain_text("if all are truthful")
    page.reload()
    expect(page.locator(".limits")).to_contain_text("L19 40 MW")
    expect(page.locator(".money")).to_contain_text("W4, day-ahead")

    controls.press("Actions")
    controls.choose("Scenario", "thin-line")
    controls.choose("Days a step", "100")
    expect(page.get_by_label("Offer cap")).to_be_visible()
    controls.press("Step")
    expect(verdict).to_contain_text("Cycling")
    expect(page.get_by_text("so a cycle is two lines")).to_be_visible()
    page.get_by_label("Strategy of all", exact=True).locator("..").click()
    expect(page.get_by_role("option", name="adaptive")).to_be_visible()
    expect(page.get_by_role("option", name="pattern-best-response")).to_have_count(0)


@pytest.mark.skipif(sys.platform == "win32", reason="Ctrl-C cannot be sent to one process there")
def test_the_dashboard_steps_plays_resets_and_takes_settings(dashboard, page):
    from playwright.sync_api import expect

    controls = Controls(page)
    choose, enter, press = controls.choose, controls.enter, controls.press
    day, oracle = page.locator(".day"), page.locator(".oracle")
    url, server = dashboard
    page.goto(url)
    expect(oracle).to_contain_text(NAME)
    choose("Scenario", "paper")
    expect(oracle).to_contain_text("W4 77.83, W11 47.54")
    press("Step")
    expect(day).to_have_text("Day 1")
    press("▶")
    expect(page.locator(".policies")).to_contain_text("W4 77.83, W11 47.5")
    press("❚❚")
    press("Reset")
    expect(day).to_have_text("Day 0")

    choose("Strategy of W4", "truthful")
    expect(page.locator(".v-select", has_text="Strategy of W4")).to_contain_text("truthful")
    enter("Uncertainty", "-5", page.get_by_role("alert").filter(has_text="uncertainty must be"))
    enter("Uncertainty", "0", oracle.filter(has_text="W4 77.27"))  # then the paper's candidate is exact
    choose("Line", "L19")
    enter("Limit", "0", page.get_by_role("alert").filter(has_text="L19"))
    enter("Limit", "40", page.locator(".limits"))
    enter("Split", "2", page.get_by_text("totals over a producer's 2 parts"))
    expect(oracle).not_to_contain_text("W4 77.27")
    choose("Days a step", "10")
    press("Step")
    expect(day).to_have_text("Day 10")
    expect(page.locator(".policies")).to_contain_text("W4 70.00")

    choose("Scenario", "three-bus")
    press("Money")
    expect(page.locator(".money")).to_contain_text("profit of G1")
    choose("Scenario", "inc-dec")
    choose("Network", "nodal")
    expect(page.locator(".money tr", has_text="system cost")).to_contain_text("$9,719.")
    press("Actions")
    choose("Scenario", "no-equilibrium")
    choose("Strategy of all", "adaptive")
    expect(oracle).to_contain_text("Certified mixed equilibrium")
    pictures = "[...document.querySelectorAll('img.solara-image')].filter(i => i.naturalWidth).length"
    page.wait_for_function(f"{pictures} == 2")
    press("▶")  # a menu works while the market plays, and Ctrl-C stops it
    choose("Days a step", "1000")
    expect(day).to_have_text(re.compile(r"Day \d+,\d{3}"))
    page.context.new_cdp_session(page).send("Emulation.setScriptExecutionDisabled", {"value": True})  # no reconnecting
    server.send_signal(signal.SIGINT)
    said = server.communicate(timeout=30)[1]
    assert server.returncode == 0 and "Traceback" not in said, said
