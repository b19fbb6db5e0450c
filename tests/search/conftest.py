import pytest

from lvwfst.biasing.hotwords import HotwordCompiler


@pytest.fixture
def no_longer_words(monkeypatch):
    """For oracles that add up the bonuses of the hotwords alone. Random words of three phones often hold each other."""
    monkeypatch.setattr(HotwordCompiler, "_longer_words", None)
