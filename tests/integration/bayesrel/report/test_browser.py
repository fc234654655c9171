"""The page as Chromium lays it out: on a phone, on a desktop, and on A4."""

import html
import json
import os
import re
import shutil
import subprocess

import pytest

import bayesrel
from bayesrel.report import page

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = [pytest.mark.boundary("chromium"), pytest.mark.skipif(not CHROMIUM, reason="Chromium is not installed")]

HOSTILE = "<script>top.ran = 1</script><img src=x onerror='top.ran = 1'> " + "W" * 70
WIDTHS = {"phone": 375, "desktop": 1280, "print": 680}  # pixels; the last is A4 inside its margins
FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update "
    "--disable-sync --hide-scrollbars --no-pdf-header-footer"
)
MEASURE = """<script>onload = () => {
  const found = {};
  for (const frame of document.querySelectorAll("iframe")) {
    const page = frame.contentDocument, all = selector => [...page.querySelectorAll(selector)];
    found[frame.name] = {
      width: page.documentElement.scrollWidth,
      title: page.querySelector("h1").textContent,
      images: all("img").map(each => each.naturalWidth && each.width),
      scrolled: all(".scroll").filter(each => each.scrollWidth > each.clientWidth + 1).length,
      hidden: all("img, table, li").filter(each => !each.closest(".screen") && !each.checkVisibility()).length,
      answer: page.querySelector("#answer").getBoundingClientRect().bottom,
    };
  }
  document.body.textContent = JSON.stringify({...found, ran: window.ran ?? 0});
};</script>"""


@pytest.fixture(scope="module")
def report(root):
    life, repair = {"from": HOSTILE, "to": "down", "rate": "x"}, {"from": "down", "to": HOSTILE, "rate": "y"}
    study = {
        "title": HOSTILE,
        "time_unit": "hour",
        "draws": 1000,
        "measures": ["availability"],
        "targets": [{"measure": "availability", "min": 0.999}],
        "model": {"initial": HOSTILE, "down": ["down"], "transitions": [life, repair]},
        "parameters": {"x": {"events": 3, "exposure": 1e5, "fuzzy": [1e-5, 2e-5, 4e-5, 9e-5]}, "y": 0.5},
    }
    return page.render(bayesrel.run(study))


def chromium(folder, content, *flags):
    (folder / "page.html").write_text(content, encoding="utf-8")
    as_root = ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    command = [CHROMIUM, *FLAGS.split(), *as_root, f"--user-data-dir={folder / 'profile'}", *flags]
    return subprocess.run([*command, (folder / "page.html").as_uri()], capture_output=True, check=True, timeout=300)


def test_it_fits_each_width_and_print_hides_nothing(report, tmp_path):
    printed = report.replace("@media print", "@media all")
    frames = "".join(
        f'<iframe name={name} width={width} srcdoc="{html.escape(printed if name == "print" else report)}"></iframe>'
        for name, width in WIDTHS.items()
    )
    dump = chromium(tmp_path, f"<!doctype html><meta charset=utf-8><body>{frames}{MEASURE}", "--dump-dom")
    found = json.loads(html.unescape(re.search(r"<body>(.*)</body>", dump.stdout.decode(), re.DOTALL)[1]))
    assert not found["ran"]
    for name, width in WIDTHS.items():
        assert found[name]["width"] <= width
        assert found[name]["title"] == HOSTILE
        assert len(found[name]["images"]) == 5
        assert min(found[name]["images"]) > 300
    assert found["desktop"]["answer"] < 800
    assert found["desktop"]["scrolled"] == found["print"]["scrolled"] == 0
    assert found["desktop"]["hidden"] > found["print"]["hidden"] == 0


def test_it_prints_on_a4(report, tmp_path):
    chromium(tmp_path, report, f"--print-to-pdf={tmp_path / 'page.pdf'}")
    sizes = re.findall(rb"/MediaBox \[0 0 ([\d.]+) ([\d.]+)\]", (tmp_path / "page.pdf").read_bytes())
    assert 3 <= len(sizes) <= 7
    assert {(round(float(width)), round(float(height))) for width, height in sizes} == {(595, 842)}
