"""Size and opening time of the pages: one of a model with a million facets, and one of a folder of parts.

    python scripts/benchmark_pages.py [FOLDER] [--keep DIRECTORY]

Needs Playwright and `chromium` on PATH. Times run from opening the file until the page has answered.
"""

import argparse
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import trimesh
from playwright.sync_api import sync_playwright

PARTS = Path(__file__).resolve().parents[2] / "shared" / "parts"
FLAGS = ["--disable-background-networking", "--disable-component-update", "--enable-unsafe-swiftshader"]
DRAWN = "new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))"
RUNS = 3


def make(page, *arguments):
    start = time.perf_counter()
    command = [sys.executable, "-m", "meshrot", *map(str, arguments), str(page), "--force"]
    subprocess.run(command, check=True, capture_output=True)
    print(f"{page.name}: {page.stat().st_size / 1e6:.1f} MB, made in {time.perf_counter() - start:.1f} s")


def open_model(tab):
    tab.wait_for_selector("#steps button")
    tab.evaluate(DRAWN)
    yield "the model is drawn"


def open_review(tab):
    tab.fill("#search", "no such name")
    tab.wait_for_selector("#nothing")
    yield "the filter answers"
    tab.fill("#search", "")
    tab.locator("h3 button").first.click()
    tab.wait_for_selector("#inspector[aria-busy=false]")
    tab.evaluate(DRAWN)
    yield "the first part is drawn"


def measure(driver, page, steps):
    times = {}
    for _ in range(RUNS):
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"), args=FLAGS)
        tab = browser.new_page()
        start = time.perf_counter()
        tab.goto(page.resolve().as_uri(), wait_until="commit")
        for step in steps(tab):
            times.setdefault(step, []).append(time.perf_counter() - start)
        browser.close()
    for step, seconds in times.items():
        print(f"  {step} after {sorted(seconds)[RUNS // 2]:.1f} s (median of {RUNS})")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="?", default=PARTS)
    parser.add_argument("--keep", type=Path, help="where to keep the pages; those already there are reused")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch, sync_playwright() as driver:
        folder = options.keep or Path(scratch)
        folder.mkdir(exist_ok=True)
        if not (model := folder / "model.html").exists():
            trimesh.creation.icosphere(8, 50).export(sphere := Path(scratch, "sphere.stl"))
            make(model, "preview", sphere, "-x", 30, "-o")
        measure(driver, model, open_model)
        if not (review := folder / "review.html").exists():
            make(review, "orient", options.parts, "-o", Path(scratch, "ready"), "--report")
        measure(driver, review, open_review)


if __name__ == "__main__":
    main()
