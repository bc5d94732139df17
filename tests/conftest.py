import os
import shutil
from pathlib import Path

import matplotlib
import pytest
from hypothesis import settings

matplotlib.use("Agg")
settings.register_profile("quick", max_examples=40, derandomize=True, deadline=None, database=None)
settings.load_profile("quick")

# No test may reach PhysioNet, whatever the caller's environment holds.
os.environ["ECGTHESIS_MIRROR"] = str(Path(__file__).parent / "no-mirror")


def real_data(folder):
    root = os.environ.get("ECGTHESIS_TEST_DATA")
    if not root or not (Path(root) / folder).is_dir():
        pytest.skip(f"needs real data: set ECGTHESIS_TEST_DATA to a folder that holds {folder}/")
    return Path(root).resolve() / folder


@pytest.fixture(scope="session")
def checkout():
    return Path(__file__).resolve().parents[1]


@pytest.fixture(scope="session")
def recordings():
    return real_data("recordings")


@pytest.fixture(scope="session")
def database():
    """``database("mitdb").load("100")``; skips the test without that database."""
    from ecgthesis.io.annotated import Database

    return lambda name: Database(name, real_data(f"physionet/{name}").parent)


@pytest.fixture(scope="session")
def browser():
    executable = next(
        filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
    )
    if executable is None:
        pytest.fail("the browser tests need chromium on PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(
            executable_path=executable, args=["--disable-gpu", "--disable-quic"]
        )
        yield chromium
        chromium.close()


@pytest.fixture
def page(browser):
    """A fresh tab in headless Chromium."""
    with browser.new_context(viewport={"width": 1200, "height": 900}, accept_downloads=True) as context:
        yield context.new_page()
