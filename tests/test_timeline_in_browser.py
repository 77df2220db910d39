"""timeline.html in headless Chromium, used with the mouse as a reader would."""

import os
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

import simulator
from simulator.output.store import redraw
from tests.live.cases import live

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
OFFLINE = ["--disable-background-networking", "--disable-component-update", "--host-resolver-rules=MAP * ~NOTFOUND"]
MARKUP = "<b>x</b></script><script>document.title='broken'</script>&amp;"

expect.set_options(timeout=60_000)  # a busy machine takes some seconds to start Plotly

# CI installs the browser, so there its absence is a failure.
pytestmark = pytest.mark.skipif(CHROMIUM is None and not os.environ.get("CI"), reason="no Chromium on the path")


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=OFFLINE)


def inward(sends, rng):
    """The sources send before the relay does, and the fuller source first."""
    return sorted(sends, key=lambda send: (send.is_relayed, send.size_bytes), reverse=True)


@pytest.fixture
def page(browser, tmp_path):
    """The timeline, reached from the report. The relay peaks at 1,300 bytes in slot 11, under ``inward``."""
    links = [[MARKUP, "relay"], ["b", "relay"], ["relay", "sink"]]
    messages = [(2, 100, "b", "sink"), (10, 600, "b", "sink"), (9.5, 700, MARKUP, "sink")]
    result = simulator.run(live(tmp_path, "", messages, topology__links=links), policies=[inward, "iss"], events=True)
    result.save(tmp_path / "out", plots=None)
    page = browser.new_page(viewport={"width": 1100, "height": 700})
    problems = []
    page.on("pageerror", lambda error: problems.append(str(error)))
    page.on("request", lambda request: request.url.startswith(("file:", "data:")) or problems.append(request.url))
    page.goto((tmp_path / "out/report.html").as_uri())
    page.get_by_role("link", name="Open the timeline").click()
    expect(page.locator(".scatterlayer .trace")).to_have_count(2)
    yield page
    page.close()
    assert problems == []


def time_range(page):
    return page.evaluate("document.getElementById('plot').layout.xaxis.range")


def screen_point(page, time_s, level):
    """Where a point of the data is on the screen."""
    area = page.locator(".nsewdrag").bounding_box()
    start, end = time_range(page)
    low, high = page.evaluate("document.getElementById('plot').layout.yaxis.range")
    x = area["x"] + area["width"] * (time_s - start) / (end - start)
    return x, area["y"] + area["height"] * (high - level) / (high - low)


def drag(page, start_s, end_s):
    page.mouse.move(*screen_point(page, start_s, 300))
    page.mouse.down()
    page.mouse.move(*screen_point(page, end_s, 300), steps=5)
    page.mouse.up()


def test_a_reader_chooses_a_node_and_the_policies(page):
    levels = "document.getElementById('plot').data.map(trace => [trace.name, Math.max(...trace.y)])"
    assert page.locator("#node option").all_inner_texts() == ["relay", MARKUP, "b"]
    assert page.evaluate(levels) == [["inward", 1300], ["iss", 700]]
    page.get_by_label("Node").select_option(label="b")
    page.get_by_label("inward").uncheck()
    expect(page.locator(".scatterlayer .trace")).to_have_count(1)
    assert page.evaluate(levels) == [["iss", 600]]
    assert page.title() == "scenario · timeline · bufsim"


def test_a_reader_zooms_pans_and_jumps_to_the_peak(page):
    drag(page, 1, 5)
    page.wait_for_function("() => document.getElementById('plot').layout.xaxis.range[1] < 6")
    assert time_range(page) == pytest.approx([1, 5], abs=0.1)

    page.keyboard.down("Shift")
    drag(page, 4, 3)
    page.keyboard.up("Shift")
    page.wait_for_function("() => document.getElementById('plot').layout.xaxis.range[0] > 1.5")
    assert time_range(page) == pytest.approx([2, 6], abs=0.2)

    page.get_by_role("button", name="Jump to the peak").click()
    start, end = time_range(page)
    assert 6 < start < 10 < 11 < end < 15
    page.get_by_role("button", name="Whole run").click()
    assert time_range(page) == [0, 20]


def test_hovering_shows_an_events_peer_as_text_and_its_size(page):
    page.get_by_label("iss").uncheck()
    page.mouse.move(*screen_point(page, 10, 700), steps=3)
    expect(page.locator(".hovertext")).to_contain_text(f"receive from {MARKUP}, bound for sink")
    expect(page.locator(".hovertext")).to_contain_text("+700 B at 10")


def test_a_hundred_thousand_events_keep_their_peak_when_thinned_and_all_show_when_zoomed(browser, tmp_path):
    costs = [100, -100] * 50_000
    costs[60_000:60_002] = 777, -777
    (tmp_path / "costs.txt").write_text(" ".join(map(str, costs)))
    scenario = {"queues": {"relay": {"file": str(tmp_path / "costs.txt")}}, "policies": ["identity"]}
    simulator.run(scenario, events=True).save(tmp_path / "out", plots=None)
    redraw(tmp_path / "out", "svg")  # from the saved tables, in which these times are whole numbers
    page = browser.new_page()
    page.goto((tmp_path / "out/timeline.html").as_uri())
    expect(page.locator(".scatterlayer .trace")).to_have_count(1)
    levels = page.evaluate("document.getElementById('plot').data[0].y")
    assert (len(levels) < 4000, max(levels)) == (True, 777)

    page.get_by_role("button", name="Jump to the peak").click()
    page.wait_for_function("() => document.getElementById('plot').data[0].x.length < 20")
    assert {60_000, 60_001, 60_002} <= set(page.evaluate("document.getElementById('plot').data[0].x"))
    page.close()
