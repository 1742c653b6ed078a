"""A proof marked in nbgrader's form, in a real browser on loopback."""

import json
import os
import secrets
import subprocess
import sys
import time

import pytest

from tools.check_site import chromium


@pytest.mark.browser
def test_a_mark_typed_in_the_form_reaches_the_table(course, tmp_path):
    course.release("ada,<b>Ada</b>")
    proof = r"Since $\frac{a}{2}<b$, it holds. <script>window.obeyed = true</script>"
    course.submit("ada", proof_1=proof + r" $\href{javascript:steal()}{x}$")
    assert course.grade() == {"ada": ("unmarked", "5")}

    token = secrets.token_hex(16)
    homes = {f"JUPYTER_{kind}_DIR": str(tmp_path / kind) for kind in ("CONFIG", "DATA", "RUNTIME")}
    command = [sys.executable, "-m", "epicourse.cli", "mark", "--class", course.root, "--"]
    options = [
        "--no-browser",
        "--allow-root",
        "--ip=127.0.0.1",
        "--port=0",
        f"--IdentityProvider.token={token}",
    ]
    server = subprocess.Popen(command + options, env={**os.environ, **homes})
    try:
        for _ in range(360):
            time.sleep(0.5)
            if list((tmp_path / "RUNTIME").glob("jpserver-*-open.html")) or server.poll() is not None:
                break
        (record,) = (tmp_path / "RUNTIME").glob("jpserver-*.json")
        with chromium() as browser:
            page = browser.new_page(viewport={"width": 1200, "height": 1100})
            page.set_default_timeout(40_000)
            page.route(lambda url: not url.startswith("http://127.0.0.1:"), lambda route: route.abort())
            page.goto(f"http://127.0.0.1:{json.loads(record.read_text())['port']}/?token={token}")
            page.locator("td.name a", has_text="quiz").click()
            page.wait_for_url("**/gradebook/quiz*")
            page.locator("td.name a", has_text="quiz").click()
            faults = []
            page.on("pageerror", lambda error: faults.append(error))
            page.on("requestfailed", lambda request: faults.append(request.url))
            page.get_by_text("Submission #1").click()
            page.wait_for_function("document.getElementById('quiz-test-2')?.placeholder === '3'")
            page.wait_for_load_state("networkidle")
            assert page.get_by_text("it holds").is_visible() and not page.evaluate("window.obeyed")
            page.wait_for_function("MathJax.loaded")
            assert page.locator("mjx-container mjx-mfrac").is_visible() and not faults
            assert page.evaluate("document.fonts.ready.then(all => [...all].some(f => f.status == 'loaded'))")
            assert not page.locator("[href^='javascript:steal']").count()
            for field, text in ("#quiz-proof-1", "2.5"), ("#quiz-proof-1-comment", "Half of it."):
                with page.expect_response(lambda response: response.request.method == "PUT"):
                    page.locator(field).fill(text)
                    page.locator(field).blur()
            page.screenshot(path=tmp_path / "form.png", full_page=True)
        assert course.grade() == {"ada": ("ok", "7.5")}  # with the server still running
    finally:
        server.terminate()
        server.wait(60)
    assert "Half of it." in course.path("feedback", "ada", ".html").read_text()
