import importlib

import pytest

from lvwfst import LanguageModel
from tests.compat.inputs import TEXT


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("LVWFST_CACHE", str(tmp_path / "cache"))


@pytest.fixture(scope="session")
def theirs():
    if not importlib.util.find_spec("pyctcdecode"):
        pytest.skip("Run `pip install --no-deps pyctcdecode pygtrie`.")
    return importlib.import_module("pyctcdecode")


@pytest.fixture
def arpa(tmp_path):
    LanguageModel.train(TEXT).save(tmp_path / "lm.arpa")
    return str(tmp_path / "lm.arpa")
