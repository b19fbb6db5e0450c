"""A stream's bytes give the samples that libsndfile reads from the whole file, however they are cut."""

import io
import struct

import numpy as np
import pytest
import soundfile

from lvwfst.audio.chunks import MAX_HEADER_BYTES, ChunkReader
from lvwfst.base.problems import Error
from tests.audio.samples import by_libsndfile, encoded, sweep

STEREO = np.c_[sweep(0.05), sweep(0.05)[::-1] / 2 + sweep(0.05) / 2][:-1]
TAG = b"ID3\3\0\0\0\0\1\0" + b"x" * 128


def streamed(chunks):
    """The samples and their rates."""
    reader = ChunkReader("call", None)
    parts = [audio for chunk in chunks if (audio := reader.read(chunk, 8000))]
    blocks = [block for one in parts for block in one.blocks]
    return np.concatenate(blocks + reader.finish()), {one.sample_rate for one in parts}


def cut(data, size):
    return [b"", *(data[first : first + size] for first in range(0, len(data), size))]


def samples_of(data):
    return soundfile.read(io.BytesIO(data), dtype="float32", always_2d=True)[0].mean(axis=1)


@pytest.mark.parametrize("size", [1, 7, 45, 100_000])
@pytest.mark.parametrize(
    ("format", "subtype", "channels"),
    [("WAV", "PCM_U8", 1), ("WAVEX", "PCM_24", 2), ("RF64", "FLOAT", 2), ("W64", "PCM_16", 1), ("AIFF", "PCM_16", 2)],
)
def test_chunks_of_any_size_and_files_end_to_end(format, subtype, channels, size):
    data = by_libsndfile(STEREO[:, :channels], format, subtype)
    samples, rates = streamed(cut(TAG + data + TAG + data, size))
    assert np.array_equal(samples, np.tile(samples_of(data), 2)) and rates == {16000}


@pytest.mark.parametrize("size", [3, 100_000])
def test_what_follows_the_samples_is_played_only_if_it_is_more_of_them(size):
    data = by_libsndfile(STEREO, "WAV")
    notes = b"LIST" + struct.pack("<I", 301) + b"x" * 301 + b"\0cue \4\0\0\0abcd"
    at = data.index(b"data") + 4
    for variant in (data + notes, *(data[:at] + struct.pack("<i", stated) + data[at + 4 :] for stated in (0, 400, -1))):
        assert np.array_equal(streamed(cut(variant, size))[0], samples_of(data))


def test_each_chunk_may_be_a_file_that_states_no_size():
    data = encoded(sweep(0.05), "wav", "pcm_s16le", piped=True)
    assert len(streamed([data, data])[0]) == 2 * len(sweep(0.05))


def test_raw_samples_and_raw_noise(caplog):
    samples = np.int16(sweep(0.5) * 30000)
    for size in (1, 999):
        found, rates = streamed(cut(samples.tobytes(), size))
        assert np.array_equal(found * 32768, samples) and rates == {8000} and not caplog.messages
    with pytest.raises(Error, match="loud noise"):
        streamed(cut(sweep(0.5).tobytes(), 1000))


@pytest.mark.parametrize(
    ("data", "reason"),
    [
        (lambda: by_libsndfile(STEREO, "FLAC"), "no WAV"),
        (lambda: encoded(sweep(1), "mp3", "mp3"), "no WAV"),
        (lambda: encoded(sweep(1), "webm", "libopus"), "no WAV"),
        (lambda: by_libsndfile(STEREO, "WAV", "IMA_ADPCM"), "compressed"),
        (lambda: by_libsndfile(STEREO, "WAV")[:40], "cut off"),
        (lambda: by_libsndfile(STEREO, "WAV") + by_libsndfile(STEREO, "WAV", rate=8000), "rate changes"),
    ],
)
def test_what_a_stream_cannot_take(data, reason):
    for size in (10, 4096):
        with pytest.raises(Error, match=f"^call: .*{reason}"):
            streamed(cut(data(), size))


def test_a_header_is_not_held_without_end():
    reader = ChunkReader("call", None)
    assert reader.read(b"RIFF\0\0\0\0WAVEJUNK\0\0\0\x70" + bytes(100), 8000) is None
    with pytest.raises(Error, match="header"):
        reader.read(bytes(MAX_HEADER_BYTES), 8000)
