import re
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.browser.visitor import DESKTOP, PHONE, Visitor
from tests.servers import missing, serving

FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
# Chromium notes every refusal in the console, including those that a page expects and shows.
REFUSAL_NOTE = re.compile(r"Failed to load resource: the server responded with a status of 4\d\d")
# Only keeps a broken test from hanging.
PATIENCE = 60_000
# Too low to show a plot, so that only those that a test scrolls to are drawn.
HEIGHT = 600


@pytest.fixture(scope="session")
def chromium():
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    return program or missing("Chromium")


@pytest.fixture(scope="session")
def server(chromium, tmp_path_factory):
    with serving(tmp_path_factory.mktemp("pages") / "data") as running:
        yield running


# For one module at a time: Playwright keeps an event loop running, which other tests must not inherit.
@pytest.fixture(scope="module")
def profile(chromium, tmp_path_factory):
    """One browser profile for all tests, whose cache spares each of them compiling Plotly."""
    expect.set_options(timeout=PATIENCE)
    with sync_playwright() as playwright:
        folder = tmp_path_factory.mktemp("chromium")
        with playwright.chromium.launch_persistent_context(folder, executable_path=chromium, args=FLAGS) as context:
            context.set_default_timeout(PATIENCE)
            yield context


@pytest.fixture
def arrive(profile):
    """Opens a window on a server. The test fails if a page logs an error or asks anything of another address."""
    own, faults, earlier = ["data:", "file:"], [], list(profile.pages)

    def on_console(message):
        if message.type == "error" and not REFUSAL_NOTE.match(message.text):
            faults.append(message.text)

    listeners = {
        "console": on_console,
        "weberror": lambda error: faults.append(error.error.stack),
        "request": lambda request: request.url.startswith(tuple(own)) or faults.append(request.url),
    }

    def open_window(server, width=DESKTOP):
        own.extend([f"{server.url}/", f"blob:{server.url}/"])
        page = profile.new_page()
        page.set_viewport_size({"width": width, "height": HEIGHT})
        return Visitor(page, server.url)

    for event, listener in listeners.items():
        profile.on(event, listener)
    yield open_window
    for page in profile.pages[len(earlier) :]:
        page.close()
    for event, listener in listeners.items():
        profile.remove_listener(event, listener)
    assert faults == []


@pytest.fixture
def user(arrive, server):
    return arrive(server)


@pytest.fixture(params=[DESKTOP, PHONE])
def user_at_each_width(request, arrive, server):
    return arrive(server, request.param)
