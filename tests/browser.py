"""Headless Chromium for tests of pages. In a test module: `from browser import chromium, visit  # noqa: F401`."""

import shutil
from dataclasses import dataclass, field

import pytest

DESKTOP, PHONE = 1280, 375
_NAMES = ("chromium", "chromium-browser", "google-chrome")
# No name resolves, so neither a page nor the browser itself can reach another machine.
_OFFLINE = ["--disable-background-networking", "--disable-component-update", "--host-resolver-rules=MAP * ~NOTFOUND"]


@dataclass
class Visit:
    page: object  # Playwright's Page
    requests: list[str] = field(default_factory=list)  # all but the page itself and data: addresses
    errors: list[str] = field(default_factory=list)  # console errors, script errors and dialogs

    @property
    def overflow(self) -> int:
        """Pixels by which the page is wider than the window."""
        return self.page.evaluate("document.documentElement.scrollWidth - document.documentElement.clientWidth")


@pytest.fixture(scope="module")
def chromium():
    # Not for the whole session: while it runs, Playwright holds this thread's event loop, which Dask needs too.
    path = next(filter(None, map(shutil.which, _NAMES)), None)
    if path is None:
        pytest.skip("Chromium is not on PATH, so pages cannot be tested in a browser")
    playwright = pytest.importorskip("playwright.sync_api", reason="Playwright is not installed")
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=path, args=_OFFLINE)
        yield browser
        browser.close()


@pytest.fixture
def visit(chromium):
    """`visit(path, width)` opens a local file with the network off, and returns a Visit."""
    context = chromium.new_context(offline=True)

    def open_file(path, width=DESKTOP):
        address = path.resolve().as_uri()
        seen = Visit(page := context.new_page())
        page.set_viewport_size({"width": width, "height": 900})
        page.on("request", lambda sent: sent.url.startswith((address, "data:")) or seen.requests.append(sent.url))
        page.on("console", lambda message: message.type == "error" and seen.errors.append(message.text))
        page.on("pageerror", lambda error: seen.errors.append(str(error)))
        page.on("dialog", lambda dialog: (seen.errors.append(f"dialog: {dialog.message}"), dialog.dismiss()))
        page.goto(address)
        return seen

    yield open_file
    context.close()
