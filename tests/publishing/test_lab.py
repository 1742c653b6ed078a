"""A notebook in a real JupyterLab, on loopback."""

import json
import os
import secrets
import subprocess
import sys
import time

import pytest
from playwright.sync_api import expect

from epicourse.cli import main
from tools.check_site import chromium


@pytest.fixture
def lab(tmp_path):
    """The address of chapter 1."""
    assert main(["notebooks", str(tmp_path / "notebooks")]) == 0
    token = secrets.token_hex(16)
    homes = {f"JUPYTER_{kind}_DIR": str(tmp_path / kind) for kind in ("CONFIG", "DATA", "RUNTIME")}
    options = [
        *("--no-browser", "--allow-root", "--ip=127.0.0.1", "--port=0", f"--IdentityProvider.token={token}"),
        "--LabApp.news_url=None",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        "--LabApp.extension_manager=readonly",
        "--expose-app-in-browser",
    ]
    server = subprocess.Popen(
        [sys.executable, "-m", "jupyterlab", *options],
        cwd=tmp_path / "notebooks",
        env={**os.environ, **homes},
    )
    try:
        for _ in range(240):
            time.sleep(0.5)
            if found := list((tmp_path / "RUNTIME").glob("jpserver-*-open.html")):
                break
        port = json.loads(found[0].with_name(found[0].name.replace("-open.html", ".json")).read_text())[
            "port"
        ]
        yield f"http://127.0.0.1:{port}/lab/tree/01-compartments.ipynb?token={token}"
    finally:
        server.terminate()
        server.wait(60)


@pytest.mark.browser
def test_a_chapter_reads_runs_and_its_slider_moves(lab, tmp_path):
    expect.set_options(timeout=180_000)
    with chromium() as browser:
        page = browser.new_page(viewport={"width": 1200, "height": 9000})
        page.set_default_timeout(180_000)
        page.route(lambda url: not url.startswith("http://127.0.0.1:"), lambda route: route.abort())
        page.goto(lab)
        expect(
            page.locator("blockquote", has_text="Proposition 1.1").locator("mjx-container").first
        ).to_be_visible()
        page.wait_for_function(
            "window.jupyterapp.shell.currentWidget?.sessionContext?.session?.kernel?.status === 'idle'"
        )
        page.evaluate("window.jupyterapp.commands.execute('notebook:run-all-cells')")
        first = page.locator(".widget-vbox").first
        first.scroll_into_view_if_needed()
        before = first.locator("img").get_attribute("src")
        first.locator(".noUi-handle").press("ArrowRight")
        expect(first.locator(".widget-readout")).to_have_text("0.5510")
        expect(first.locator("img")).not_to_have_attribute("src", before)
        page.screenshot(path=tmp_path / "lab.png")
        assert page.locator("mjx-merror, [data-mime-type='application/vnd.jupyter.stderr']").count() == 0
