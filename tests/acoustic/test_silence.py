"""Finding digital silence, and keeping the time across it."""

from itertools import groupby

import numpy as np
import pytest

from lvwfst.acoustic.features.silence import SilenceGate, amplified
from lvwfst.acoustic.gaps import GapScorer
from lvwfst.acoustic.model import Gap, OnlineScorer

RATE, BIT = 1000, 2.0**-15


def mixture(seed):
    """Stretches of every kind, in 16-bit steps, whose lengths lie around those that count."""
    rng = np.random.default_rng(seed)
    kinds = [[0], [900], [-1, 0, 1], [-8, 8], [-8, 0, 8], range(-5, 6), range(-40, 40), range(-9000, 9000)]
    lengths = [1, 18, 19, 20, 100, 249, 250, 251, 699, 700, 701, 900]
    return np.concatenate([rng.choice(kinds[rng.integers(len(kinds))], rng.choice(lengths)) for _ in range(12)])


def silence_by_brute_force(steps, live, is_loud, least_seconds):
    silent, flags, sounding, loud, calm = np.zeros(len(steps), bool), [], 0, 0, 0
    for move in np.abs(np.diff(steps)).tolist():
        is_idle = move in (0, 1, 2, 8, 16)
        sounding, loud, calm = sounding + (not is_idle), loud + (move >= 256), calm + 1 if move <= 1 else 0
        is_loud = is_loud or loud > 200
        has_sound = sounding > (200 if loud else 0)
        flags.append((move == 0, is_idle and (is_loud or not has_sound), move <= 16 and calm < 19 and is_loud))
    heard = least_seconds * RATE
    lengths = max(19, heard), max(250, heard), max(700, 10 * heard)
    for column, least, spared in zip(zip(*flags, strict=True), lengths, (0, 0, 700 * live), strict=True):
        at = 0
        for is_small, run in groupby(column):
            moves = len(list(run))
            if is_small and moves + 1 >= least:
                silent[at + spared : at + moves + 1] = True
            at += moves
    return silent


def chunks_of(samples, size):
    return [samples[:0], *np.split(samples, range(size, len(samples), size))]


@pytest.mark.parametrize(
    ("live", "is_loud", "least"),
    [(False, False, 0), (False, True, 0), (True, False, 0), (False, True, 0.8), (False, True, 0.08)],
)
@pytest.mark.parametrize("seed", range(12))
def test_the_gate_finds_what_brute_force_does_in_chunks_of_any_size(seed, live, is_loud, least):
    steps = mixture(seed)
    samples, silent = np.float32(steps * BIT), silence_by_brute_force(steps, live, is_loud, least)
    for size in (1 if seed < 1 else 37, 250, len(samples)):
        gate, chunks = SilenceGate(RATE, live, is_loud, least), chunks_of(samples, size)
        parts = [part for at, chunk in enumerate(chunks, 1) for part in gate.read(chunk, at == len(chunks))]
        found = np.concatenate([np.full(part, np.nan) if isinstance(part, int) else part for part in parts])
        np.testing.assert_array_equal(found, np.where(silent, np.nan, samples))


@pytest.mark.parametrize("size", [7, 500])
def test_a_recording_of_silence_alone_is_a_gap_however_short(size):
    gate = SilenceGate(RATE, is_loud=True, least_seconds=1)
    chunks = chunks_of(np.zeros(500, np.float32), size)
    assert [part for at, chunk in enumerate(chunks, 1) for part in gate.read(chunk, at == len(chunks))] == [500]


class FirstSamples(OnlineScorer):
    """A frame has ten samples, and its score is the first. Like a front end, it lags."""

    def __init__(self):
        super().__init__(RATE, RATE)
        self.pending = np.zeros(0, np.float32)

    def _score(self, samples, last):
        pending = np.r_[self.pending, samples]
        frames = max(len(pending) // 10 - 15 * (not last), 0)
        self.pending = pending[:0] if last else pending[10 * frames :]
        yield pending[: 10 * frames : 10, None], frames


@pytest.mark.parametrize("live", [False, True])
@pytest.mark.parametrize("seed", range(10))
def test_frames_keep_their_times_across_many_gaps(seed, live):
    rng = np.random.default_rng(seed)
    is_sound = np.repeat(np.arange(60) % 2 == seed % 2, rng.choice([23, 57, 131, 333], 60))
    # A sample's size tells its time.
    samples = np.float32(is_sound * (1 + np.arange(len(is_sound))) * (-1) ** np.arange(len(is_sound)))
    found = []
    for size in (41, len(samples)):
        scorer = GapScorer(FirstSamples(), 0.01, live)
        blocks = [*(block for chunk in chunks_of(samples, size) for block in scorer.accept_waveform(chunk))]
        blocks += scorer.finish()
        parts = [np.full(one.frames, np.nan) if isinstance(one, Gap) else one[0][:, 0] for one in blocks]
        found.append(np.abs(np.concatenate(parts)) / 10)
    np.testing.assert_array_equal(*found)
    assert len(found[0]) == pytest.approx(len(samples) / 10, abs=2)
    assert np.nanmedian(np.abs(found[0] - np.arange(len(found[0])))) < 1
    assert np.isnan(found[0]).mean() == pytest.approx(1 - is_sound.mean(), abs=0.03)


@pytest.mark.parametrize("size", [7, 5000])
def test_a_scorer_may_get_the_start_of_each_gap(size):
    sound, scorer = np.float32(np.tile([1, -1], 100)), GapScorer(FirstSamples(), 0.01, True, kept_seconds=0.1)
    samples = np.float32(np.r_[np.zeros(300), sound, np.zeros(50), sound, np.zeros(1000)])
    blocks = [block for chunk in chunks_of(samples, size) for block in scorer.accept_waveform(chunk)]
    found = np.concatenate([np.zeros(one.frames) if isinstance(one, Gap) else one[0][:, 0] for one in blocks])
    np.testing.assert_array_equal(found, np.repeat([0, 1, -1, 1, -1, 0], [30, 20, 5, 20, 10, 90]))


def test_only_a_recording_that_is_faint_throughout_is_amplified():
    rng = np.random.default_rng(0)
    faint, dither = np.float32(rng.normal(0, 5 * BIT, 300)), np.float32(rng.integers(-1, 2, 300) * BIT)
    for blocks in ([], [dither], [8 * dither], [dither, 1000 * faint[:50]], [faint, 1000 * faint]):
        assert all(map(np.array_equal, amplified(blocks), blocks))
    louder = np.concatenate(list(amplified([faint + 0.25, faint[:0], faint + 0.25])))
    assert 0.05 < np.abs(louder).max() < 0.5 and np.corrcoef(louder, np.r_[faint, faint])[0, 1] > 0.999
    assert list(amplified([1000 * faint[:50], faint]))[1].std() > 10 * faint.std()


def test_floats_far_below_a_step_are_amplified_if_their_level_swells():
    steady = np.float32(np.random.default_rng(0).normal(0, 0.01 * BIT, 16000))
    syllables = steady * np.float32(np.sin(np.arange(16000) / 1000) ** 2)
    for blocks in ([steady], [0 * steady, steady]):
        assert all(map(np.array_equal, amplified(blocks), blocks))
    assert np.abs(np.concatenate(list(amplified([syllables])))).max() > 0.05
