"""The statistics of the headline table, and the folder that the benchmarks share."""

import importlib
from pathlib import Path

import click
import numpy as np
import pytest


@pytest.fixture
def contest(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[1] / "recipes" / "benchmarks")
    return importlib.import_module("contest")


def point(errors, seconds=1.0):
    return {"errors": errors, "words": [20] * len(errors), "wer": 5 * np.mean(errors), "cpu_seconds": seconds}


def test_the_interval_is_that_of_the_normal_approximation(contest):
    one, other = np.random.default_rng(0).poisson([[5], [6]], (2, 400))
    found = contest.Difference.of(point(one), point(other))
    mean, reach = 5 * np.mean(one - other), 1.96 * 5 * np.std(one - other) / 20
    assert found == pytest.approx((mean, mean - reach, mean + reach), abs=0.06)
    assert found.lower("one", "other") == "one"


def test_a_difference_within_the_noise_is_no_win(contest):
    ours, theirs = [3, 5, 0, 9] * 10, [3, 5, 0, 9] * 9 + [5, 4, 0, 9]
    assert contest.Difference.of(point(ours), point(theirs)).lower("Ours", "Its") == "Neither"
    assert contest.Difference.of(point(np.add(ours, 1)), point(ours)).lower("Ours", "Its") == "Its"


def test_equal_accuracy_takes_each_sides_fastest_near_the_weaker_sides_best(contest):
    theirs = {"points": [point([6] * 100, 90), point([6] * 99 + [9], 60), point([7] * 100, 10)]}
    ours = {"points": [point([4] * 100, 9), point([6] * 100, 3), point([8] * 100, 1)]}
    assert contest.at_equal_accuracy("peer", theirs, ours)[-3:] == ["60", "3", "20.0"]
    assert contest.at_defaults("peer", theirs, ours)[-1] == "10.0"


def test_a_kept_file_serves_only_the_command_that_made_it(contest, tmp_path):
    (tmp_path / "text").write_text("a b c\nb c a\n")
    bench, training = contest.Bench(tmp_path, tmp_path / "work", 1), ("lm", "train", tmp_path / "text", "--order")
    written = bench.made("lm.arpa", *training, 2, "-o").stat().st_mtime_ns
    assert bench.made("lm.arpa", *training, 2, "-o").stat().st_mtime_ns == written
    with pytest.raises(click.ClickException, match="made by another command"):
        bench.made("lm.arpa", *training, 3, "-o")
