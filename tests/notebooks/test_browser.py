"""The book and an explorer, as a reader's browser shows them."""

import os
import shutil
import socket
import subprocess
import sys
import time

import nbformat
import pytest

from relkit.records import record_of
from relkit.runner import book, notebooks

playwright = pytest.importorskip("playwright.sync_api")
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
pytestmark = pytest.mark.skipif(not CHROMIUM, reason="Chromium is not installed")
PATIENCE = 240_000


@pytest.fixture
def page():
    with playwright.sync_playwright() as driver:
        no_lookups = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
        browser = driver.chromium.launch(executable_path=CHROMIUM, args=[no_lookups, "--no-proxy-server"])
        page = browser.new_page(viewport={"width": 1300, "height": 1000})
        page.set_default_timeout(PATIENCE)
        yield page
        browser.close()


def test_the_book_shows_maths_and_figures_with_no_network(page, tmp_path, capfd):
    collection = notebooks.bundled()
    for name, notebook in collection.items():
        shutil.copy(notebook.path, tmp_path / f"{name}.ipynb")
    assert book.build(tmp_path)
    assert "WARNING" not in capfd.readouterr().err
    outside = []
    page.route(
        lambda url: not url.startswith("file:"), lambda route: (outside.append(route.request.url), route.abort())
    )
    page.goto((tmp_path / "index.html").as_uri())
    claims = [claim for name in notebooks.PAPERS for claim in record_of(collection[name].node)["claims"]]
    assert page.locator("#scoreboard td strong:first-child").count() >= sum(claim["headline"] for claim in claims) > 0
    assert page.locator("#the-notebooks tbody a").count() == len(collection)
    for name in collection:
        page.goto((tmp_path / f"{name}.html").as_uri())
        page.evaluate("MathJax.startup.promise")
        assert page.locator("article .math svg").count() >= page.locator("article .math").count() > 0, name
        assert page.locator("[data-mjx-error]").count() == 0, name
        widths = page.eval_on_selector_all("article img", "images => images.map(image => image.naturalWidth)")
        assert min(widths) > 300, name
        if name in notebooks.PAPERS:
            assert page.locator("details.set-up:not([open])").count() == 1, name
            assert page.locator("xpath=//details[@class='set-up']/preceding::img[ancestor::article]").count() == 1, name
            assert page.locator("details.solution:not([open])").count() >= 5, name
            assert page.get_by_text("Correct.", exact=True).first.is_hidden(), name
    assert outside == []


@pytest.fixture
def lab(tmp_path):
    """JupyterLab on loopback, serving the SHARPE study as far as its explorer."""
    node = notebooks.find("sharpe").node
    node.cells = node.cells[: 1 + next(n for n, cell in enumerate(node.cells) if "explorer" in notebooks.tags(cell))]
    nbformat.write(node, tmp_path / "study.ipynb")
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    options = [f"--port={port}", "--ip=127.0.0.1", "--no-browser", "--allow-root", "--IdentityProvider.token=test"]
    options += ["--LabApp.news_url=None", "--LabApp.extension_manager=readonly", "--LabApp.expose_app_in_browser=True"]
    options += ["--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate"]
    folders = {f"JUPYTER_{kind}_DIR": str(tmp_path / kind) for kind in ("CONFIG", "DATA", "RUNTIME")}
    with subprocess.Popen(
        [sys.executable, "-m", "jupyterlab", *options], cwd=tmp_path, env=os.environ | folders
    ) as server:
        try:
            while not list(tmp_path.glob("RUNTIME/jpserver-*.json")):
                assert server.poll() is None
                time.sleep(0.2)
            yield f"http://127.0.0.1:{port}/lab/tree/study.ipynb?token=test"
        finally:
            server.terminate()


def test_the_slider_redraws_its_figure_in_jupyterlab(page, lab):
    page.goto(lab)
    page.wait_for_function("window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel?.status == 'idle'")
    page.evaluate("jupyterapp.commands.execute('notebook:run-all-cells')")
    picture = page.locator("img.widget-image")
    before = picture.get_attribute("src")
    playwright.expect(page.locator(".widget-readout")).to_have_text("4", timeout=PATIENCE)
    page.locator(".noUi-handle").press("ArrowRight")
    playwright.expect(page.locator(".widget-readout")).to_have_text("5", timeout=PATIENCE)
    playwright.expect(picture).not_to_have_attribute("src", before, timeout=PATIENCE)
