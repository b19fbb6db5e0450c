"""A few of the random kills of recipes/benchmarks/kills.py, all after the first sign of writing."""

import random
from pathlib import Path

import pytest

from recipes.benchmarks import kills


@pytest.mark.parametrize("name", kills.COMMANDS)
def test_a_kill_leaves_the_old_output_or_the_new(name, tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parents[2]))
    job = kills.make_jobs(tmp_path, 400, seed=0)[name][-1]
    counts = kills.count_kills(job, 2, random.Random(0), tmp_path / "trial", first_sign=1)
    assert counts.total() == 2 and counts.keys() <= set(kills.PHASES)
