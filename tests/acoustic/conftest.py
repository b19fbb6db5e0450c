import pytest


@pytest.fixture
def sixteen_cores(monkeypatch):
    monkeypatch.setattr("lvwfst.base.cores.available_cores", lambda: 16)
    monkeypatch.setattr("psutil.cpu_count", lambda logical: 16)
