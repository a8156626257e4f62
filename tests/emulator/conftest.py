import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support import tool

OFFLINE = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
    "--no-first-run",
]
expect.set_options(timeout=30_000)


@pytest.fixture
def page():
    """Not shared between tests: Playwright's event loop would be in the way of asyncio ones."""
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=tool("chromium"), args=OFFLINE)
        page, problems = browser.new_page(), []
        page.on("pageerror", lambda error: problems.append(error))
        page.on(
            "request",
            lambda sent: (
                "//127.0.0.1:" in sent.url
                or sent.url.startswith("file:")
                or problems.append(sent.url)
            ),
        )
        page.on("console", lambda said: "Security Policy" in said.text and problems.append(said))
        yield page
        browser.close()
    assert not problems
