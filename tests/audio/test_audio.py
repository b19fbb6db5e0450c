import numpy as np
import pytest
import soundfile

from lvwfst.acoustic.model import OnlineScorer
from lvwfst.audio import BLOCK_SAMPLES, audio_from_samples, open_audio
from lvwfst.base.problems import Error
from tests.formats.checks import check_message, refusal, written


def tone(rate=16000, seconds=0.5):
    return 0.5 * np.sin(2 * np.pi * 440 * np.arange(round(rate * seconds)) / rate)


class Recorder(OnlineScorer):
    def _score(self, samples, last):
        yield samples


def samples_of(audio):
    """What a 16 kHz model hears."""
    scorer = Recorder(audio.sample_rate, 16000)
    return np.concatenate(
        [*(heard for block in audio.blocks for heard in scorer.accept_waveform(block)), *scorer.finish()]
    )


def read(source):
    return samples_of(open_audio(source))


def assert_is_tone(samples, tolerance, seconds=0.5):
    assert samples.dtype == np.float32 and len(samples) == 16000 * seconds
    # Resamplers and lossy codecs ring at the edges.
    assert np.abs(samples - tone(seconds=seconds))[800:-800].max() < tolerance


@pytest.mark.parametrize(
    ("suffix", "subtype", "tolerance"),
    [
        ("wav", "PCM_U8", 0.01),
        ("wav", "PCM_16", 1e-4),
        ("wav", "PCM_24", 1e-6),
        ("wav", "PCM_32", 1e-6),
        ("wav", "FLOAT", 1e-6),
        ("wav", "DOUBLE", 1e-6),
        ("wav", "ULAW", 0.02),
        ("wav", "ALAW", 0.02),
        ("flac", "PCM_16", 1e-4),
        ("ogg", "VORBIS", 0.05),
        ("ogg", "OPUS", 0.05),
        ("mp3", "MPEG_LAYER_III", 0.05),
    ],
)
def test_formats(tmp_path, suffix, subtype, tolerance):
    path = tmp_path / f"été 語.{suffix}"
    soundfile.write(path, tone(), 16000, subtype)
    # FFmpeg keeps the padding of a Vorbis stream that has only one page.
    assert_is_tone(read(path)[: 8000 if subtype == "VORBIS" else None], tolerance)
    assert np.array_equal(read(path.read_bytes()), read(path))


@pytest.mark.parametrize("rate", [8000, 11025, 44100, 96000])
def test_any_rate_in_stereo_across_blocks(tmp_path, rate):
    soundfile.write(tmp_path / "a.wav", tone(rate, 2)[:, None] * [1.5, 0.5], rate)
    assert_is_tone(read(tmp_path / "a.wav"), 1e-3, seconds=2)


def test_the_content_outranks_the_suffix(tmp_path):
    soundfile.write(tmp_path / "a.mp3", tone(), 16000, format="FLAC")
    assert_is_tone(read(tmp_path / "a.mp3"), 1e-4)


def test_empty_audio(tmp_path):
    soundfile.write(tmp_path / "header.wav", np.empty(0), 44100)
    assert len(read(tmp_path / "header.wav")) == len(read(written(tmp_path / "nothing.wav", b""))) == 0


@pytest.mark.parametrize("name", ["a.wav", "a.raw"])
def test_what_is_not_audio(tmp_path, name):
    assert "cannot read" in refusal(read, tmp_path / name)
    assert "WAV" in refusal(read, written(tmp_path / name, "some words"))


def test_bytes_are_not_quoted_in_a_refusal():
    with pytest.raises(Error) as caught:
        read(b"some words" * 1000)
    check_message(str(caught.value), "audio: ")


def test_nan_in_a_file(tmp_path):
    soundfile.write(tmp_path / "a.wav", np.r_[np.zeros(BLOCK_SAMPLES), np.nan], 16000, "FLOAT")
    assert "NaN" in refusal(read, tmp_path / "a.wav")


@pytest.mark.parametrize(
    "convert",
    [
        list,
        np.float16,
        lambda x: x * 32768,
        lambda x: np.int16(x * 32768),
        lambda x: np.int64(x * 32768),
        lambda x: np.int32(x * 2**31),
        lambda x: np.uint8(x * 128 + 128),
        lambda x: np.int8(x * 128),
        lambda x: np.column_stack([x, x]),
        lambda x: np.stack([x, x]),
        lambda x: x[None],
    ],
)
def test_arrays_of_any_type_and_layout(convert):
    assert_is_tone(samples_of(audio_from_samples(convert(tone()), 16000)), 0.01)


@pytest.mark.parametrize(
    ("samples", "rate"),
    [
        (["a"], 16000),
        (np.zeros((2, 2, 2)), 16000),
        ([[0.0], [0.0, 0.0]], 16000),
        ([np.nan], 16000),
        ([np.inf], 16000),
        ([0.0], 16),
        ([0.0], None),
    ],
)
def test_unusable_arrays(samples, rate):
    with pytest.raises(Error, match=r"^samples: [^\n]+$"):
        audio_from_samples(samples, rate)
