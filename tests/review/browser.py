"""The system's Chromium, which can reach the loopback address alone."""

import shutil
from contextlib import closing, contextmanager

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
_OFFLINE = ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "--no-proxy-server"]


@contextmanager
def laptop():
    """A browser context with the room that a small laptop gives a page."""
    from playwright.sync_api import sync_playwright

    with (
        sync_playwright() as playwright,
        closing(playwright.chromium.launch(executable_path=CHROMIUM, args=_OFFLINE)) as browser,
    ):
        yield browser.new_context(viewport={"width": 1366, "height": 680})
