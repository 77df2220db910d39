"""report.html in headless Chromium, where there is one."""

import html
import json
import os
import re
import shutil
import subprocess

import pytest

import simulator
from tests.support import line

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
WIDTHS = (1280, 360)

# Frames give exact widths, which a headless window does not below 500 pixels.
PROBE = """<body>{frames}<script>
onload = () => document.title = JSON.stringify([...document.querySelectorAll("iframe")].map(frame => {{
    const page = frame.contentDocument;
    return {{
        overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
        pictures: [...page.images].filter(image => image.naturalWidth > 0).length,
        title: page.querySelector("h1").textContent,
        injected: page.querySelectorAll("b, script").length,
    }};
}}));
</script>"""


@pytest.mark.skipif(CHROMIUM is None, reason="no Chromium on the path")
def test_the_report_fits_desktop_and_phone_and_shows_names_as_text(tmp_path):
    name, relay = "<b>site</b><script>1</script>", "<b>" + "long" * 40
    topology = {"links": [[0, relay], [relay, 2]], "rate": "8 Mbit/s", "delivery": "50%"}
    simulator.run(line(name=name, topology=topology), policies=["identity", "random"]).save(tmp_path)
    page = html.escape((tmp_path / "report.html").read_text("utf-8"))
    frames = "".join(f'<iframe width="{width}" height="800" srcdoc="{page}"></iframe>' for width in WIDTHS)
    (probe := tmp_path / "probe.html").write_text('<meta charset="utf-8">' + PROBE.format(frames=frames), "utf-8")

    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-sync"
    flags += " --disable-component-update" + " --no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
    offline = "--host-resolver-rules=MAP * ~NOTFOUND"
    command = [
        CHROMIUM,
        *flags.split(),
        offline,
        f"--user-data-dir={tmp_path / 'profile'}",
        "--dump-dom",
        probe.as_uri(),
    ]
    shown = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout
    measured = json.loads(html.unescape(re.search("<title>(.*?)</title>", shown)[1]))
    assert measured == [{"overflow": 0, "pictures": 6, "title": name, "injected": 0}] * len(WIDTHS)
