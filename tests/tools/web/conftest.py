import os
import shutil

import pytest

from tests.tools.web.as_a_student import SCREENS, build

QUIET_FLAGS = ["gpu", "quic", "background-networking", "component-update", "sync"]


@pytest.fixture
def page():
    from playwright.sync_api import sync_playwright

    names = [os.environ.get("CHROMIUM", "chromium"), "chromium-browser", "google-chrome"]
    path = next(filter(None, map(shutil.which, names)), None)
    assert path, "install Chromium, or set CHROMIUM to its path"
    with sync_playwright() as playwright:
        flags = [f"--disable-{flag}" for flag in QUIET_FLAGS]
        browser = playwright.chromium.launch(executable_path=path, args=flags)
        page = browser.new_page(viewport=SCREENS["wide"])
        page.set_default_timeout(60_000)
        yield page
        browser.close()


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    return build(tmp_path_factory.mktemp("site"))
