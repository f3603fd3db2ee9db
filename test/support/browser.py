"""A report in a real Chromium that has no network."""

import os
import shutil
from contextlib import contextmanager

import pytest

_NAMES = ("chromium", "chromium-browser", "google-chrome")
_QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]


@contextmanager
def opened(path):
    """Any error in the page, and any request for something outside it, fails the test."""
    from playwright.sync_api import sync_playwright

    program = os.environ.get("SYMMPC_BROWSER") or next(
        filter(None, map(shutil.which, _NAMES)), None
    )
    if not program:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("there is no Chromium")
    with sync_playwright() as playwright:
        browser, problems = playwright.chromium.launch(executable_path=program, args=_QUIET), []
        page = browser.new_context(offline=True, viewport={"width": 1300, "height": 900}).new_page()
        page.set_default_timeout(120_000)
        page.on("pageerror", lambda error: problems.append(str(error)))
        page.on("dialog", lambda dialog: problems.append(dialog.message))
        page.on("console", lambda line: line.type == "error" and problems.append(line.text))
        page.on("request", lambda asked: asked.url != path.as_uri() and problems.append(asked.url))
        page.goto(path.as_uri())
        for _ in range(1200):
            if problems or page.locator("body[data-drawn]").count():
                break
            page.wait_for_timeout(100)
        assert not problems
        yield page
        assert not problems
