import importlib.util
import os
import signal
from pathlib import Path

import pytest
from filelock import FileLock

import lvwfst
from recipes.benchmarks.kaldi_tools import kaldi_folder

ROOT = Path(__file__).parent.parent
PARAKEET_TDT = "nvidia/parakeet-tdt-0.6b-v3"


def pytest_addoption(parser):
    parser.addoption("--list-skips", type=Path, metavar="FILE", help="list the skipped tests, for `pytest @FILE`")
    parser.addoption("--no-skips", action="store_true", help="fail if any test is skipped")


def pytest_sessionfinish(session):
    config = session.config
    # Only xdist's main process hears of all tests.
    if hasattr(config, "workerinput"):
        return
    reporter = config.pluginmanager.get_plugin("terminalreporter")
    skipped = sorted({report.nodeid for report in reporter.stats.get("skipped", ())})
    if path := config.getoption("list_skips"):
        path.write_text("".join(f"{test}\n" for test in skipped))
    if skipped and config.getoption("no_skips"):
        reporter.write_line(f"\n--no-skips: {len(skipped)} were skipped.", red=True)
        session.exitstatus = pytest.ExitCode.TESTS_FAILED


def outside_data(path, remedy):
    if not path.is_dir():
        pytest.skip(f"{path} is missing. {remedy}")
    return path.resolve()


@pytest.fixture(scope="session")
def corpora():
    path = Path(os.environ.get("LVWFST_CORPORA", ROOT.parent / "shared" / "data"))
    return outside_data(path, "Run recipes/corpora.sh FOLDER, and name that folder in LVWFST_CORPORA.")


@pytest.fixture(scope="session")
def sphinx_data():
    return outside_data(Path("/usr/share/pocketsphinx/test/data"), "Install Debian's pocketsphinx-testdata.")


@pytest.fixture(scope="session")
def kaldi_programs():
    folder = kaldi_folder() or ROOT / "Kaldi"
    return outside_data(folder, "Install conda-forge's kaldi, and point LVWFST_KALDI at its bin folder.")


@pytest.fixture(scope="session")
def run_folder(tmp_path_factory):
    """A temporary folder that all the workers of a run share."""
    folder = tmp_path_factory.getbasetemp()
    return folder.parent if "PYTEST_XDIST_WORKER" in os.environ else folder


@pytest.fixture(scope="session")
def parakeet_tdt(run_folder):
    """The folder of the trained model in int8, converted once for a run. No test may change it."""
    if not importlib.util.find_spec("torch"):
        pytest.skip("Only those who have the `neural` extra download trained networks.")
    folder = run_folder / "parakeet-tdt"
    with FileLock(f"{folder}.lock"):
        return folder if folder.exists() else lvwfst.convert_model(PARAKEET_TDT, folder)


@pytest.fixture(scope="session", autouse=True)
def own_cache(run_folder):
    """The user's cache stays as it is. The workers of a run share one, so that they seldom train the same G2P model."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("LVWFST_CACHE", str(run_folder / "cache"))
        yield


@pytest.fixture(scope="session", autouse=True)
def no_waiting_for_the_disk():
    """The tests save thousands of graphs. Commands that run as processes of their own still sync."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(os, "fsync", os.fstat)
        yield


@pytest.fixture(scope="session", autouse=True)
def ctrl_c_is_heard():
    """A script's background job ignores Ctrl-C, and so would the commands that the tests start and interrupt."""
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, inherited)
