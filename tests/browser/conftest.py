import os

import pytest
from playwright.sync_api import sync_playwright

from tests.browser.driver import Server, find_chromium, launch


@pytest.fixture
def browser():
    if find_chromium() is None:
        stop = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        stop("There is no Chromium or Chrome on the PATH")
    with sync_playwright() as playwright:
        yield launch(playwright.chromium)


@pytest.fixture
def server(browser, tmp_path):
    with Server(tmp_path) as running:
        yield running
    assert "Traceback" not in running.log.read_text()
