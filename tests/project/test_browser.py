"""The lesson's sliders and the HTML pages in a real Chromium, on loopback: `make browser`.

Screenshots go to scratch/browser. Set CHROMIUM if the browser is not on PATH.
"""

import os
import secrets
import shutil
import signal
import socket
import subprocess
import sys
import threading
import time
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest

from fermipfd._command import notebooks
from tests import ROOT

pytestmark = pytest.mark.browser
SHOTS = ROOT / "scratch" / "browser"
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
        page = browser.new_page(viewport={"width": 1280, "height": 900})
        page.set_default_timeout(60_000)
        yield page
        browser.close()


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    subprocess.run([sys.executable, "-m", "tools.build_site", folder], cwd=ROOT, check=True)
    handler = partial(SimpleHTTPRequestHandler, directory=folder)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/"
        server.shutdown()


@pytest.fixture
def lab(tmp_path):
    """`make lab` on a copy of the lesson, since JupyterLab saves what it runs."""
    shutil.copy(ROOT / "notebooks" / "lesson.ipynb", tmp_path)
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    token = secrets.token_hex()
    flags = f"--no-browser --allow-root --ip=127.0.0.1 --port={port} --ServerApp.port_retries=0"
    flags += f" --ServerApp.root_dir='{tmp_path}' --LabApp.news_url=None"
    flags += " --LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate"
    flags += " --LabApp.extension_manager=readonly"
    env = os.environ | {"JUPYTER_TOKEN": token, "JUPYTER_CONFIG_DIR": str(tmp_path / "config")}
    log = tmp_path / "log"
    with log.open("w") as output:
        command = ["make", "lab", f"LAB_FLAGS={flags}"]
        process = subprocess.Popen(
            command, cwd=ROOT, env=env, stdout=output, stderr=output, start_new_session=True
        )
    try:
        deadline = time.monotonic() + 90
        while "is running at" not in log.read_text():
            assert process.poll() is None, log.read_text()
            assert time.monotonic() < deadline, log.read_text()
            time.sleep(0.2)
        yield f"http://127.0.0.1:{port}/lab/tree/lesson.ipynb?token={token}"
    finally:
        os.killpg(process.pid, signal.SIGTERM)
        process.wait()


@pytest.mark.parametrize("name", ["index", *notebooks.names()])
def test_page_shows_without_a_network(page, site, name):
    problems = []

    def only_the_site(route):
        if route.request.url.startswith(site):
            route.continue_()
        else:
            problems.append(route.request.url)
            route.abort()

    page.route("**/*", only_the_site)
    page.on("response", lambda response: response.ok or problems.append(response.url))
    page.on("pageerror", problems.append)
    page.goto(f"{site}{name}.html", wait_until="networkidle")
    if name != "index":
        page.evaluate("new Promise(done => MathJax.Hub.Queue(done))")
        assert page.locator(".MathJax .math").count() > 0
        assert page.locator(".MathJax_Error, .merror, .noError").count() == 0
        assert "$" not in "".join(page.locator(".jp-RenderedMarkdown").all_inner_texts())
    widths = page.evaluate("[...document.images].map(image => image.naturalWidth)")
    assert min(widths) > 0
    page.screenshot(path=SHOTS / f"{name}.png", full_page=True)
    assert problems == []


def test_each_slider_changes_the_figure(page, lab):
    page.goto(lab)
    page.get_by_text("| Idle").wait_for()
    page.get_by_role("menuitem", name="Run", exact=True).click()
    page.get_by_text("Run All Cells", exact=True).click()
    page.get_by_text("| Busy").wait_for()
    page.get_by_text("| Idle").wait_for()
    handles, picture = page.locator(".noUi-handle"), page.locator("img.widget-image")
    page.locator(".jp-Cell", has_text="explorer = widgets").scroll_into_view_if_needed()
    picture.scroll_into_view_if_needed()
    assert handles.count() == 3
    for index, handle in enumerate(handles.all()):
        before, source = picture.screenshot(), picture.get_attribute("src")
        handle.hover()
        box = handle.bounding_box()
        page.mouse.down()
        page.mouse.move(box["x"] + 55, box["y"] + 5, steps=5)
        # The button is still down, so this is a redraw during the drag.
        page.locator(f'img.widget-image:not([src="{source}"])').wait_for()
        page.mouse.up()
        page.wait_for_timeout(700)
        assert picture.screenshot() != before
        page.screenshot(path=SHOTS / f"slider_{index + 1}.png")
    assert page.locator('[data-mime-type="application/vnd.jupyter.stderr"]').count() == 0
