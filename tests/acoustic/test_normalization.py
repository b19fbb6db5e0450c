"""Means that follow the speech, on made-up cepstra whose true means are known."""

import numpy as np
import pytest

from lvwfst.acoustic.features.local_mean import Energy
from lvwfst.acoustic.features.normalization import Normalization, RunningMean, WholeMean
from lvwfst.acoustic.kaldi.mfcc import MfccComputer, MfccReader
from lvwfst.acoustic.model import PHRASE_START
from lvwfst.acoustic.sphinx.feature_settings import load_feature_settings
from lvwfst.formats.kaldi.options import read_options
from tests.acoustic.features import cepstra_of, through
from tests.formats.checks import written

# The first cepstrum is the level in dB, and the second tells the speaker.
SETTINGS = Normalization(2, removes_mean=True, scales_variance=False, energy=Energy(0, 1.0))
MEANS = pytest.mark.parametrize("mean", [WholeMean, RunningMean])


def speech(frames, speaker=0.0, level=50.0):
    """A syllable takes 0.3 s."""
    return np.float32(np.column_stack([level + 10 * np.sin(np.arange(frames) * np.pi / 15), np.full(frames, speaker)]))


def hiss(frames):
    return np.float32(np.random.default_rng(frames).normal([8, 0], 1, (frames, 2)))


def normalized(blocks):
    return np.concatenate([block for block in blocks if block is not PHRASE_START])


def phrase_starts(blocks):
    frames = np.cumsum([0 if block is PHRASE_START else len(block) for block in blocks])
    return [int(frame) for frame, block in zip(frames, blocks, strict=True) if block is PHRASE_START]


def test_an_ordinary_utterance_has_one_mean():
    cepstra = np.r_[hiss(80), speech(1500, 3), hiss(100), speech(1500, -3), hiss(80)]
    blocks = through(WholeMean(SETTINGS), [cepstra])
    assert not phrase_starts(blocks)
    np.testing.assert_allclose(normalized(blocks), cepstra - cepstra.mean(axis=0, dtype=float), atol=1e-4)


@MEANS
@pytest.mark.parametrize("clicks", [False, True])
@pytest.mark.parametrize("frames", [400, 30_000])
def test_hiss_before_the_speech_barely_moves_its_mean(mean, frames, clicks):
    before = hiss(frames)
    before[np.arange(frames) % 100 >= 90, 0] += 15 * clicks
    found = normalized(through(mean(SETTINGS), [np.r_[before, speech(200)]]))
    # From the first syllable on. The plain mean is 28 dB or more below the speech.
    assert 0 < found[frames : frames + 40, 0].mean() < 13
    assert 0 < found[frames:, 0].mean() < 13


@MEANS
@pytest.mark.parametrize("scales_variance", [False, True])
def test_hiss_alone_stays_as_quiet_as_a_pause(mean, scales_variance):
    settings = Normalization(2, True, scales_variance, energy=SETTINGS.energy)
    levels = normalized(through(mean(settings), [hiss(1000)]))[:, 0]
    assert levels.mean() == pytest.approx(-1.5 if scales_variance else -25, rel=0.05)


@MEANS
def test_each_speaker_of_a_long_recording_gets_a_mean_of_their_own(mean):
    turns = [np.r_[speech(1500, speaker), hiss(60)] for speaker in (10, -10, 10)]
    found = normalized(through(mean(SETTINGS), turns)).reshape(3, -1, 2)
    # One mean leaves 7 and 13.
    assert np.abs(found[:, 500:1200, 1]).max() < 3.5


@MEANS
def test_a_phrase_starts_just_before_its_sound_and_a_click_is_none(mean):
    cepstra = [hiss(100), speech(2000), hiss(100), speech(20), hiss(100), speech(300), hiss(10), speech(2000)]
    assert phrase_starts(through(mean(SETTINGS), cepstra)) == [2310]


@pytest.mark.parametrize(("fading_frames", "starts"), [(3, [2003]), (0, [])])
def test_digital_silence_parts_phrases_at_its_very_frame_unless_it_cuts_a_word(fading_frames, starts):
    whole, running, streamed = WholeMean(SETTINGS), RunningMean(SETTINGS), []
    for stretch in (np.r_[speech(2000), hiss(fading_frames)], speech(2005)):
        whole.read(stretch)
        whole.note_pause()
        streamed += through(running, [stretch])
    assert phrase_starts(list(whole.finish())) == starts
    assert phrase_starts(streamed) == starts


@MEANS
@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("size", [3, 10, 170])
def test_chunks_change_nothing(mean, seed, size):
    lengths = np.random.default_rng(seed).choice([3, 27, 41, 95, 333], 2 * seed**2 + 1)
    cepstra = np.concatenate([hiss(frames) if at % 2 else speech(frames, at) for at, frames in enumerate(lengths)])
    whole = through(mean(SETTINGS), [cepstra])
    cut = through(mean(SETTINGS), np.split(cepstra, range(size, len(cepstra), size)))
    assert normalized(whole).shape == cepstra.shape
    assert phrase_starts(cut) == phrase_starts(whole)
    np.testing.assert_allclose(normalized(cut), normalized(whole), atol=1e-4)


def test_a_stream_waits_only_at_the_start_of_a_phrase_and_not_into_a_pause():
    mean = RunningMean(SETTINGS)
    steps = np.r_[hiss(200), speech(300), hiss(100), speech(40), hiss(100)].reshape(-1, 10, 2)
    given = [sum(len(block) for block in mean.read(step) if block is not PHRASE_START) for step in steps]
    waiting = np.arange(1, len(steps) + 1) - np.cumsum(given) // 10
    assert waiting.max() == 10
    assert not waiting[29:52].any()
    assert waiting[66:].max() == 1


@pytest.mark.parametrize("transform", ["legacy", "dct", "htk"])
def test_sphinx_cepstra_tell_decibels(tmp_path, transform):
    column, decibels = load_feature_settings(
        written(tmp_path / "feat.params", f"-transform {transform}")
    ).normalization.energy
    noise = np.random.default_rng(0).normal(0, 100, 4000)
    faint, loud = (cepstra_of(tmp_path, gain * noise)[:, column] for gain in (1, 10))
    np.testing.assert_allclose((loud - faint) * decibels, 20, rtol=0.02)


@pytest.mark.parametrize("use_energy", ["true", "false"])
@pytest.mark.parametrize("htk", ["true", "false"])
def test_kaldi_cepstra_tell_decibels(tmp_path, use_energy, htk):
    flags = f"--dither=0\n--use-energy={use_energy}\n--htk-compat={htk}\n"
    mfcc = MfccComputer(read_options(written(tmp_path / "mfcc.conf", flags)))
    column, decibels = mfcc.options.energy
    noise = np.float32(np.random.default_rng(0).normal(0, 0.01, 4000))
    faint, loud = (MfccReader(mfcc).read(gain * noise, True)[0][:, column] for gain in (1, 10))
    np.testing.assert_allclose((loud - faint) * decibels, 20, rtol=0.02)
