"""Photograph the two pages for docs/. Needs Playwright and `chromium` on PATH."""

import io
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

ROOT = Path(__file__).resolve().parents[1]


def open_page(browser, path, command):
    subprocess.run([sys.executable, "-m", "meshrot", *command.split(), path], cwd=ROOT, check=True)
    tab = browser.new_page(viewport={"width": 1120, "height": 660})
    tab.goto(path.as_uri())
    return tab


def photograph(tab, name):
    tab.wait_for_timeout(2500)
    picture = Image.open(io.BytesIO(tab.screenshot())).convert("RGB")
    picture.save(ROOT / "docs" / name, optimize=True)


with tempfile.TemporaryDirectory() as scratch, sync_playwright() as driver:
    chromium = driver.chromium.launch(
        executable_path=shutil.which("chromium"), args=["--disable-background-networking"]
    )
    turns = "preview sample_models/airplane.stl --angles 20 -25 40 --order zyx --frame local -o"
    tab = open_page(chromium, Path(scratch, "view.html"), turns)
    photograph(tab, "viewer.png")

    tab = open_page(chromium, Path(scratch, "report.html"), "orient sample_models --dry-run --report")
    tab.click("h3 >> text=bracket.stl")
    tab.click("[data-view=below]")
    photograph(tab, "review.png")
