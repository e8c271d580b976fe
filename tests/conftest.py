import os
import shutil
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

# The workers fill the cores already, and a library's idle threads spin. This must come before NumPy loads.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# Tests compare the bytes of two reports, and midnight may come between them.
os.environ["SOURCE_DATE_EPOCH"] = "1700000000"

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_make_parametrize_id(val, argname):
    """A workbook's bytes hold the time, and parallel workers must agree on the tests' names."""
    return argname if isinstance(val, bytes) else None


@pytest.fixture(scope="session")
def reference_data():
    folder = os.environ.get("FDTPIPE_REFERENCE_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("needs outside data: set FDTPIPE_REFERENCE_DATA (see docs/benchmarks.md)")
    return Path(folder).resolve()


@pytest.fixture
def here(tmp_path, monkeypatch):
    """An empty working folder."""
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def no_report(monkeypatch):
    """Runs leave out the page. For tests that make many runs of one kind, and read only their figures."""
    from fdtpipe.pipeline.stages import STAGES

    monkeypatch.setitem(STAGES, "report", lambda run, warnings: None)


@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if not program:
        pytest.skip("needs Chromium on the PATH")
    flags = ["--disable-quic", "--disable-sync", "--disable-background-networking", "--disable-component-update"]
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=flags)


@pytest.fixture(scope="module")
def offline(browser):
    """A window with no network. A tab in it opens much sooner than a new window does."""
    window = browser.new_context(offline=True)
    window.new_page()  # Keeps it open between the tests.
    return window
