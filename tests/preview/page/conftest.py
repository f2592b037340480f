"""Chromium, driven as a user would drive it."""

import base64
import io
import shlex
from collections import UserString
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

FLAGS = ["--disable-background-networking", "--disable-component-update", "--enable-unsafe-swiftshader"]
DESKTOP = {"viewport": {"width": 900, "height": 600}}
PHONE = {"viewport": {"width": 360, "height": 720}, "has_touch": True, "is_mobile": True}


@pytest.fixture(scope="module")  # no longer, since Playwright keeps an event loop running
def browser(oracle, program):
    with oracle("playwright.sync_api").sync_playwright() as driver:
        chromium = driver.chromium.launch(executable_path=program("chromium"), args=FLAGS)
        yield chromium
        chromium.close()


class Tab:
    """A page, with what the tests do to it again and again."""

    def __init__(self, page):
        self.page = page

    def __getattr__(self, name):
        return getattr(self.page, name)

    def settle(self):
        self.page.wait_for_selector("#view:visible")
        self.page.wait_for_selector("[aria-busy=true]", state="detached")
        self.page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")

    def pixels(self):
        """The viewer's picture, as RGBA."""
        self.settle()
        content = self.page.evaluate("document.getElementById('view').toDataURL()")
        return np.asarray(Image.open(io.BytesIO(base64.b64decode(content.partition(",")[2]))), int)

    def middle(self):
        self.settle()
        box = self.page.locator("#view").bounding_box()
        return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2

    def drag(self, right, down, button="left"):
        x, y = self.middle()
        self.mouse.move(x, y)
        self.mouse.down(button=button)
        self.mouse.move(x + right, y + down, steps=2)
        self.mouse.up(button=button)

    def look(self, view):
        self.page.click(f"[data-view={view}]")

    def open_part(self, name):
        self.page.locator("h3 button", has_text=name).click()
        self.settle()

    def download(self, button, folder="Downloads"):
        with self.page.expect_download() as started:
            self.page.locator(button).last.click()
        started.value.save_as(path := Path(folder, started.value.suggested_filename).resolve())
        return path

    def save_choices(self):
        return self.download(".save:visible")

    def command(self):
        """The words after `meshrot` of the command on offer, each of which `cli` keeps whole."""
        first, *words = shlex.split(self.page.text_content("#command"))
        assert first == "meshrot"
        return list(map(UserString, words))


@pytest.fixture
def visit(browser):
    """Open a file. The test fails if the page logs an error or asks for anything beyond itself."""
    contexts, faults = [], []

    def open_file(path, phone=False, script=None, motion="reduce", **options):
        address = Path(path).resolve().as_uri()
        contexts.append(
            browser.new_context(
                **(PHONE if phone else DESKTOP), reduced_motion=motion, offline=True, **options
            )
        )
        page = contexts[-1].new_page()
        page.set_default_timeout(45_000)
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(error.stack))
        page.on("request", lambda sent: sent.url == address or faults.append(f"asked for {sent.url}"))
        if script:
            page.add_init_script(script)
        page.goto(address)
        return Tab(page)

    yield open_file
    for context in contexts:
        context.close()
    assert not faults
