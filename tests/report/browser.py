"""Real Chromium, with the network off."""

import os
import shutil
from contextlib import contextmanager

import pytest

NAMES = ("chromium", "chromium-browser", "google-chrome", "google-chrome-stable", "chrome")

# What sticks out of the window or the paper, unless it lies in a box of its own that scrolls.
OVERFLOWING = """() => [...document.querySelectorAll("main *")].filter((element) =>
    element.getBoundingClientRect().right > document.documentElement.clientWidth + 1
    && !element.parentElement.closest("pre, .displayed, .statement table, .strip > a")
).map((element) => `${element.closest("section")?.id}: ${element.outerHTML.slice(0, 100)}`)"""


@contextmanager
def chromium():
    executable = next(filter(None, map(shutil.which, NAMES)), None)
    if executable is None:
        stop = pytest.fail if os.environ.get("CI", "").lower() == "true" else pytest.skip
        stop("Chromium is not on PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=executable)
        yield browser
        browser.close()


@contextmanager
def opened(browser, path, width=1400, **options):
    """The page, which must ask for nothing and complain of nothing for as long as it is open."""
    context = browser.new_context(viewport={"width": width, "height": 900}, offline=True, **options)
    page = context.new_page()
    requests, complaints = [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", lambda error: complaints.append(str(error)))
    page.on("dialog", lambda dialog: (complaints.append(dialog.message), dialog.dismiss()))
    page.goto(path.as_uri())
    yield page
    context.close()
    assert [url for url in requests if not url.startswith("data:")] == [path.as_uri()]
    assert complaints == []


def unfold(page):
    page.evaluate("document.querySelectorAll('main details').forEach((d) => { d.open = true; })")


def assert_fits(page, media):
    page.emulate_media(media=media)
    unfold(page)
    overflowing = page.evaluate(OVERFLOWING)
    assert not overflowing, overflowing[:5]
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")


WIDTHS = [(390, "screen"), (1400, "screen"), (680, "print")]
"""The last is A4 within the page's margins."""
