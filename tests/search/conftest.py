import pytest

from lvwfst.biasing import hotword_steps


@pytest.fixture
def no_longer_words(monkeypatch):
    """For oracles that add up the bonuses of the hotwords alone. Random words of three phones often hold each other."""
    monkeypatch.setattr(hotword_steps, "_guards_longer_words", lambda graph: False)
