"""The channel or the track that has the speech is the one that is heard."""

from pathlib import Path

import numpy as np
import pytest
import soundfile
import soxr

from lvwfst.audio import audio_from_samples, open_audio
from lvwfst.audio.channels import Mixer
from lvwfst.audio.chunks import ChunkReader
from lvwfst.audio.segments import Segment, by_seeking
from tests.audio.samples import RATE, as_pipe, both_ways, by_libsndfile, heard, with_tracks
from tests.formats.checks import warnings_in, written


def noise(size, level, seed=0):
    return np.float32(np.random.default_rng(seed).normal(0, level, size))


def sentence():
    """With a second of a quiet room before it."""
    samples, rate = soundfile.read(Path(__file__).parents[2] / "recipes/samples/synthetic-train.flac", dtype="float32")
    padded = np.pad(soxr.resample(samples, rate, RATE), (RATE, 0))
    return np.float32(padded / padded.std() / 20) + noise(len(padded), 3e-4, seed=9)


SPEECH = sentence()
SIZE = len(SPEECH)
TIMES = np.arange(SIZE) / RATE
HISS = noise(SIZE, 0.05)
HUM = np.float32(0.1 * np.sin(2 * np.pi * 50 * TIMES) + 0.05 * np.sin(2 * np.pi * 150 * TIMES))
CLATTER = np.float32(noise(SIZE, 0.02, seed=1) * np.where(TIMES % 0.9 > 0.7, 3, 1))


def as_array(samples, _):
    return np.concatenate([*audio_from_samples(samples, RATE).blocks])


def as_file(samples, _):
    return heard(by_libsndfile(samples, "WAV", "FLOAT")).samples


def piped(samples, _):
    return heard(as_pipe(by_libsndfile(samples, "WAV", "FLOAT"))).samples


def as_segment(samples, folder):
    path = written(folder / "talk.wav", by_libsndfile(samples, "WAV", "FLOAT"))
    return np.concatenate([*by_seeking(str(path), Segment(0, len(samples) / RATE), Mixer("talk")).blocks])


def streamed(samples, _):
    """From one buffer, as a sound card's callback has it."""
    reader, buffer, blocks = ChunkReader("talk", None), np.empty((320, samples.shape[1]), np.float32), []
    for first in range(0, len(samples), len(buffer)):
        chunk = buffer[: len(samples) - first]
        chunk[:] = samples[first : first + len(buffer)]
        blocks += reader.read(chunk, RATE).blocks
    return np.concatenate(blocks + reader.finish())


WAYS = [as_array, as_file, piped, as_segment, streamed]


def columns(*channels):
    return np.float32(np.transpose(channels))


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize(
    ("channels", "expected"),
    [
        pytest.param([SPEECH, -SPEECH], SPEECH, id="inverted"),
        pytest.param([SPEECH + 0.2, 0.2 - 0.7 * SPEECH], SPEECH + 0.2, id="with another gain and an offset"),
        pytest.param([-0.5 * SPEECH, SPEECH], SPEECH, id="the louder"),
        pytest.param([SPEECH, -SPEECH, SPEECH, -SPEECH], SPEECH, id="two pairs"),
        pytest.param([HISS, SPEECH], SPEECH / 2, id="hiss"),
        pytest.param([SPEECH, 4 * HISS], SPEECH / 2, id="louder hiss"),
        pytest.param([SPEECH, HUM], SPEECH / 2, id="hum"),
        pytest.param([HISS, SPEECH, -SPEECH], SPEECH / 2, id="hiss and an inverted pair"),
    ],
)
def test_a_channel_that_would_spoil_the_speech_is_left_out(channels, expected, way, tmp_path, caplog):
    np.testing.assert_allclose(way(columns(*channels), tmp_path), expected, atol=1e-6)
    assert not warnings_in(caplog)


@pytest.mark.parametrize("way", WAYS)
def test_two_microphones_of_opposite_polarity(way, tmp_path):
    left = SPEECH + noise(SIZE, 0.002, seed=1)
    right = noise(SIZE, 0.002, seed=2) - np.roll(SPEECH, 1)
    assert np.corrcoef(way(columns(left, right), tmp_path), left)[0, 1] > 0.99


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize(
    "channels",
    [
        pytest.param([SPEECH, 0.3 * SPEECH + noise(SIZE, 0.001)], id="panned"),
        *(pytest.param([SPEECH, np.roll(SPEECH, delay)], id=f"{delay} samples apart") for delay in (8, 16, 32)),
        pytest.param([0 * SPEECH, SPEECH], id="one is silent"),
        pytest.param([SPEECH + HISS, noise(SIZE, 1e-4)], id="noisy speech beside a quiet channel"),
        pytest.param([SPEECH + HISS / 2, SPEECH + noise(SIZE, 0.03, seed=1)], id="both are noisy"),
        pytest.param([np.r_[SPEECH, 0 * SPEECH], np.r_[0 * SPEECH, SPEECH]], id="a call"),
        pytest.param([np.r_[SPEECH, -0.2 * SPEECH], np.r_[-0.2 * SPEECH, SPEECH]], id="a call with inverted echoes"),
        pytest.param([HISS, 0 * HISS], id="no speech"),
    ],
)
def test_ordinary_stereo_is_averaged(channels, way, tmp_path):
    samples = columns(*channels)
    assert np.array_equal(way(samples, tmp_path), samples.mean(axis=1))


@pytest.mark.parametrize("way", WAYS)
def test_the_noisy_side_of_a_call_is_heard_once_it_speaks(way, tmp_path):
    turns = 4
    first = np.r_[np.tile(SPEECH, turns), noise(SIZE, 3e-4)]
    second = np.r_[np.zeros(turns * SIZE), SPEECH] + noise(len(first), 0.01)
    mixed = way(columns(first, second), tmp_path)
    np.testing.assert_allclose(mixed[:SIZE], SPEECH / 2, atol=1e-6)
    onset = turns * SIZE + np.argmax(SPEECH > 0.05)
    np.testing.assert_allclose(mixed[onset:], (first + second)[onset:] / 2, atol=1e-6)


@pytest.mark.parametrize("way", WAYS)
def test_an_inverted_part_of_a_recording(way, tmp_path):
    left = np.tile(SPEECH, 3)
    mixed = way(columns(left, np.r_[SPEECH, -SPEECH, SPEECH]), tmp_path)
    assert np.corrcoef(mixed, left)[0, 1] > 0.95


def test_leaving_out_unsteady_noise_is_told():
    found = heard(by_libsndfile(columns(SPEECH, CLATTER), "WAV", "FLOAT"))
    np.testing.assert_allclose(found.samples, SPEECH / 2, atol=1e-6)
    assert ["channel=1" in warning for warning in found.warnings] == [True]


def test_a_stream_of_ordinary_stereo_is_not_held_back():
    reader = ChunkReader("talk", None)
    chunks = columns(SPEECH, SPEECH)[: 2 * RATE].reshape(20, -1, 2)
    assert [sum(map(len, reader.read(chunk, RATE).blocks)) for chunk in chunks] == [RATE // 10] * 20


@pytest.mark.parametrize(
    ("tracks", "main", "expected", "warns"),
    [
        pytest.param([0 * SPEECH, SPEECH], 0, 1, False, id="the first is silent"),
        pytest.param([SPEECH, 0 * SPEECH], 1, 0, False, id="the default is silent"),
        pytest.param([HISS, HUM, SPEECH], 0, 2, False, id="noise"),
        pytest.param([noise(SIZE, 1e-4), SPEECH + HISS], 0, 1, False, id="dither and noisy speech"),
        pytest.param([0 * SPEECH, HUM], 0, 1, False, id="only one has sound"),
        pytest.param([CLATTER, SPEECH], 0, 1, True, id="clatter"),
        pytest.param([0 * SPEECH, SPEECH, SPEECH[::-1]], 0, 1, True, id="two others speak"),
        pytest.param([SPEECH[::-1], SPEECH], 1, 1, True, id="both speak"),
        pytest.param([np.r_[0 * SPEECH, SPEECH], np.r_[SPEECH, SPEECH]], 0, 0, True, id="the main one speaks later"),
    ],
)
def test_the_track_with_the_speech_is_decoded(tracks, main, expected, warns):
    for found in both_ways(with_tracks(tracks, main=main)):
        assert np.array_equal(found.samples, np.float32(tracks[expected]))
        assert [f"only track {expected} was" in warning for warning in found.warnings] == [True] * warns


@pytest.mark.parametrize(("format", "codec"), [("mp4", "aac"), ("mpegts", "aac"), ("ogg", "flac"), ("webm", "libopus")])
def test_a_silent_first_track_in_other_containers(format, codec):
    for found in both_ways(with_tracks([0 * SPEECH, SPEECH], format, codec)):
        assert found.samples.std() == pytest.approx(SPEECH.std(), rel=0.15)
        assert not found.warnings


def test_a_file_is_heard_out_and_a_pipe_is_not():
    other = np.tile(SPEECH, 90 * RATE // SIZE)
    main = np.r_[np.zeros(len(other) - SIZE, np.float32), SPEECH]
    data = with_tracks([main, other])
    assert np.array_equal(heard(data).samples, main)
    pipe = as_pipe(data)
    assert next(iter(open_audio(pipe).blocks)).any()
    assert pipe.skip() > len(data) / 2
