"""Every sample of a recording is decoded, or a warning says how much is missing."""

import io
import os
import re
import signal
import struct
import sys

import av
import numpy as np
import pytest
import soundfile

from lvwfst.audio import open_audio
from lvwfst.audio.channels import Channel
from lvwfst.audio.source import Source
from lvwfst.base.problems import Error
from tests.audio.samples import RATE, as_pipe, both_ways, by_libsndfile, encoded, heard, pitch_at, sweep
from tests.formats.checks import check_message, refusal, written

FRAGMENTS = {"movflags": "frag_keyframe+empty_moov", "frag_duration": "500000"}
KINDS = {
    "wav": ("wav", "pcm_s16le", {}),
    "rf64": ("wav", "pcm_s24le", {"rf64": "always"}),
    "adpcm": ("wav", "adpcm_ms", {}),
    "w64": ("w64", "pcm_s16le", {}),
    "aiff": ("aiff", "pcm_s16be", {}),
    "aifc": ("aiff", "adpcm_ima_qt", {}),
    "au": ("au", "pcm_mulaw", {}),
    "caf": ("caf", "pcm_s16le", {}),
    "flac": ("flac", "flac", {}),
    "wavpack": ("wv", "wavpack", {}),
    "mp3": ("mp3", "mp3", {}),
    "bare mp3": ("mp3", "mp3", {"write_xing": "0", "id3v2_version": "0"}),
    "aac": ("adts", "aac", {}),
    "opus": ("ogg", "libopus", {"page_duration": "200000"}),
    "webm": ("webm", "libopus", {"cluster_time_limit": "500"}),
    "m4a": ("ipod", "aac", {}),
    "fragments": ("mp4", "aac", FRAGMENTS),
    "wma": ("asf", "wmav2", {}),
    "ts": ("mpegts", "mp2", {}),
    "flv": ("flv", "aac", {}),
}


def sample(kind, seconds=4, rate=RATE, **more):
    format, codec, options = KINDS[kind]
    return encoded(sweep(seconds, rate), format, codec, rate, **options, **more)


def figure(warnings, pattern):
    (warning,) = warnings
    check_message(warning, "talk: ")
    return float(re.search(pattern, warning)[1])


def assert_is_sweep(found, seconds=4, at=(0.5, 3.5), start=0, tolerance=0.1):
    assert found.seconds == pytest.approx(seconds, abs=tolerance)
    for second in at:
        assert pitch_at(found, start + second) == pytest.approx(200 * (1 + second), abs=200 * tolerance + 10)


@pytest.mark.parametrize("kind", KINDS)
def test_a_container_by_file_and_by_pipe(kind):
    for data in [sample(kind)] + [sample(kind, piped=True) for _ in range(kind not in ("m4a", "aifc"))]:
        for found in both_ways(data):
            assert_is_sweep(found)
            assert not found.warnings


@pytest.mark.parametrize(("format", "codec"), [("mp4", "aac"), ("matroska", "libopus"), ("avi", "mp3")])
def test_a_video_that_outlasts_its_sound(format, codec):
    for found in both_ways(encoded(sweep(), format, codec, video_seconds=6)):
        assert_is_sweep(found)
        assert not found.warnings


def test_sound_that_starts_after_the_video_keeps_its_times():
    for found in both_ways(encoded(sweep(), "matroska", "flac", video_seconds=6, start=2)):
        assert_is_sweep(found, 6, start=2)
        assert not found.warnings


def test_other_tracks_and_no_track(tmp_path):
    assert figure(heard(encoded(sweep(), "matroska", "flac", tracks=2)).warnings, r"has (\d) audio tracks") == 2
    silent = encoded(sweep(), "mp4", "aac", video_seconds=1, tracks=0)
    assert "no audio track" in refusal(open_audio, written(tmp_path / "a.mp4", silent))


def test_a_variable_rate_mp3_whose_first_frames_promise_less():
    noise = np.random.default_rng(0).uniform(-0.5, 0.5, RATE)
    data = by_libsndfile(np.r_[noise, np.zeros(6 * RATE), sweep()], "MP3", bitrate_mode="VARIABLE", compression_level=0)
    second_frame = data.index(data[:2], data.index(b"Xing"))
    for found in both_ways(data[second_frame:]):
        assert_is_sweep(found, 11, start=7, tolerance=0.15)


@pytest.mark.parametrize("kind", ["bare mp3", "aac", "ts"])
def test_a_broadcast_that_is_joined_in_mid_frame(kind):
    data = sample(kind, 8)
    for found in both_ways(data[len(data) // 2 + 7 :]):
        assert found.seconds == pytest.approx(4, abs=0.4) and pitch_at(found, 2) == pytest.approx(1400, abs=80)


@pytest.mark.parametrize("kind", ["wav", "aiff", "flac", "mp3", "aac", "opus", "webm", "ts"])
def test_files_end_to_end(kind):
    for found in both_ways(sample(kind) * 2):
        assert_is_sweep(found, 8, start=4, tolerance=0.2)
        assert not found.warnings


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (lambda: by_libsndfile(sweep(), "OGG"), lambda: sample("opus", rate=48000)),
        (
            lambda: by_libsndfile(sweep(), "OGG"),
            lambda: by_libsndfile(np.c_[(sweep(4, 44100),) * 2], "OGG", rate=44100),
        ),
        (lambda: sample("mp3"), lambda: sample("mp3", rate=44100)),
        (lambda: sample("wav", piped=True), lambda: sample("wav", rate=8000, piped=True)),
    ],
)
def test_a_chain_whose_rate_channels_or_codec_change(first, second):
    for found in both_ways(first() + second()):
        assert_is_sweep(found, 8, start=4, tolerance=0.2)
        assert found.rate == RATE and not found.warnings


@pytest.mark.parametrize(("format", "codec"), [("wv", "wavpack"), ("ipod", "alac")])
def test_what_cannot_be_chained_is_counted(format, codec):
    data = encoded(np.random.default_rng(0).uniform(-1, 1, RATE).astype("f"), format, codec)
    assert figure([heard(data * 2).warnings[0].replace(",", "")], r"(\d+) of its bytes") >= len(data)


def test_a_call_recording_that_lacks_packets_keeps_its_times():
    with av.open(io.BytesIO(sample("webm", 8))) as whole, av.open(file := io.BytesIO(), "w", "webm") as call:
        track = call.add_stream_from_template(whole.streams.audio[0])
        for packet in whole.demux():
            if packet.size and not 2 < packet.pts * packet.time_base < 5:
                packet.stream = track
                call.mux(packet)
    for found in both_ways(file.getvalue()):
        assert_is_sweep(found, 8, at=(1, 7))
        assert figure(found.warnings, r"about ([\d.]+) s are damaged") == pytest.approx(3, abs=0.1)


def test_an_aifc_without_sizes_is_not_taken_for_raw_samples():
    with pytest.raises(Error, match="header is damaged"):
        heard(as_pipe(encoded(sweep(), "aiff", "pcm_mulaw", piped=True)), raw_rate=RATE)


@pytest.mark.parametrize(
    "kind", ["wav", "rf64", "adpcm", "w64", "aiff", "aifc", "au", "flac", "wavpack", "mp3", "webm", "flv"]
)
def test_a_file_that_is_shorter_than_its_header(kind):
    data = sample(kind, 8)
    for found in both_ways(data[: len(data) * 2 // 3]):
        assert 3 < found.seconds < 7
        assert figure(found.warnings, r"([\d.]+) s are missing") == pytest.approx(8 - found.seconds, abs=0.2)


@pytest.mark.parametrize("kind", ["opus", "aac", "flac", "fragments"])
def test_a_cut_off_file_that_states_no_length(kind):
    data = sample(kind, piped=True)
    for found in both_ways(data[: len(data) // 2]):
        assert figure(found.warnings, r"cut off at ([\d.]+) s") == pytest.approx(found.seconds, abs=0.06)


def test_a_cut_off_link_does_not_swallow_the_next():
    data = sample("opus")
    for found in both_ways(data[: len(data) // 2] + data):
        assert_is_sweep(found, found.seconds, start=found.seconds - 4)
        assert 1 < figure(found.warnings, r"cut off at ([\d.]+) s") < 3


def test_an_mp4_whose_recording_never_ended(tmp_path):
    data = sample("m4a")
    assert "lacks its index" in refusal(open_audio, written(tmp_path / "a.m4a", data[: len(data) // 2]))


@pytest.mark.parametrize("kind", ["flac", "bare mp3", "opus", "webm", "m4a", "ts", "flv"])
def test_words_after_a_damaged_stretch_keep_their_times(kind):
    data = bytearray(sample(kind, 8))
    start, size = len(data) * 3 // 10, len(data) // 10
    data[start : start + size] = bytes(size)
    for found in both_ways(bytes(data)):
        assert_is_sweep(found, 8, at=(0.5, 7), tolerance=0.2)
        assert 0.5 < figure(found.warnings, r"about ([\d.]+) s are damaged") < 2


def test_the_pauses_of_amr_are_no_damage():
    speech, pause = b"\x04" + bytes(12), b"\x7c"  # 20 ms each: the lowest rate, and no data
    for found in both_ways(b"#!AMR\n" + speech * 50 + pause * 100 + speech * 50):
        assert (found.rate, found.seconds, found.warnings) == (8000, 4, [])


def with_size(data, size):
    at = data.index(b"data") + 4
    return data[:at] + struct.pack("<I", size) + data[at + 4 :]


@pytest.mark.parametrize("kind", ["wav", "adpcm"])
def test_a_wav_whose_header_was_never_finished(kind):
    data = sample(kind)
    whole = heard(data).samples
    for size in (0, 0x7FFFFFFF, 0x80000000, 0xFFFFFFFF):
        for found in both_ways(with_size(data, size)):
            assert np.array_equal(found.samples, whole) and not found.warnings
    for found in both_ways(with_size(data, len(data) // 8 * 2)):
        assert np.array_equal(found.samples, whole)
        assert figure(found.warnings, r"([\d.]+) s more") == pytest.approx(3, abs=0.15)


@pytest.mark.parametrize("samples", [0, 4001])
@pytest.mark.parametrize("padding", [b"", b"\0"])
def test_what_follows_a_wavs_samples_is_not_played(samples, padding):
    data = by_libsndfile(sweep()[:samples], "WAV", "PCM_U8")
    data = data[: data.index(b"data") + 8 + samples] + padding * (samples % 2)
    picture, tag = b"id3 " + struct.pack("<I", 9001) + bytes(9002), b"ID3\3\0\0\0\1\0\0" + bytes(1 << 14)
    for variant in (data + picture + b"LIST\4\0\0\0INFO", data + tag, tag + data):
        for found in both_ways(variant):
            assert (len(found.samples), found.warnings) == (samples, [])


@pytest.mark.parametrize(
    ("format", "subtype", "endian"),
    [
        *[("AIFF", subtype, "FILE") for subtype in ("PCM_S8", "PCM_U8", "PCM_24", "FLOAT", "DOUBLE", "ULAW", "ALAW")],
        *[
            ("WAV", "PCM_24", "LITTLE"),
            ("WAV", "PCM_24", "BIG"),
            ("AIFF", "PCM_24", "BIG"),
            ("AIFF", "PCM_16", "LITTLE"),
        ],
        *[("NIST", "PCM_16", "LITTLE"), ("NIST", "PCM_16", "BIG"), ("NIST", "ULAW", "FILE"), ("NIST", "ALAW", "FILE")],
        *[("NIST", "PCM_24", "FILE"), ("NIST", "PCM_S8", "FILE"), ("W64", "FLOAT", "FILE"), ("RF64", "PCM_16", "FILE")],
        *[
            ("PAF", "PCM_16", "FILE"),
            ("CAF", "ALAC_16", "FILE"),
            ("IRCAM", "FLOAT", "FILE"),
        ],
    ],
)
def test_the_samples_are_those_that_libsndfile_reads(tmp_path, format, subtype, endian):
    samples = np.random.default_rng(0).uniform(-1, 1, (5001, 2))
    path = written(tmp_path / "talk", by_libsndfile(samples, format, subtype, endian=endian))
    assert np.array_equal(heard(path, channel=Channel(1)).samples, soundfile.read(path, dtype="float32")[0][:, 1])


def sphere(samples, *lines):
    fields = ["channel_count -i 1", f"sample_count -i {len(samples)}", "sample_rate -i 16000", *lines, "end_head"]
    return "\n".join(["NIST_1A", "   1024", *fields, ""]).encode().ljust(1024) + samples.tobytes()


@pytest.mark.parametrize("bits", [12, 14, 16])
def test_a_sphere_header_that_names_no_coding(bits):
    samples = np.int16(sweep() * 2 ** (bits - 1))
    data = sphere(samples, "sample_n_bytes -i 2", "sample_byte_format -s2 01", f"sample_sig_bits -i {bits}")
    for found in both_ways(data):
        assert np.array_equal(found.samples * 32768, samples) and not found.warnings


def test_the_sphere_that_ffmpeg_lacks_names_the_tool_for_it(tmp_path):
    data = sphere(np.zeros(999, "u1"), "sample_n_bytes -i 1", "sample_coding -s27 ulaw,embedded-shorten-v2.00")
    assert "sph2pipe" in refusal(open_audio, written(tmp_path / "a.sph", data))


def test_a_telephone_codec_is_known_by_its_suffix(tmp_path):
    assert_is_sweep(heard(written(tmp_path / "call.g722", encoded(sweep(), "g722", "g722"))))


def test_opus_keeps_the_rate_that_it_was_recorded_at():
    assert heard(sample("opus", rate=8000)).rate == 8000


@pytest.mark.parametrize("gain", [1, 0.001, 0])
def test_raw_samples_are_taken_for_no_other_format(gain):
    for offset in (0, -1, 71, -1025):
        samples = np.int16(sweep(1) * 30000 * gain + offset)
        found = heard(as_pipe(samples.tobytes()), raw_rate=RATE)
        assert np.array_equal(found.samples * 32768, samples) and not found.warnings
        with pytest.raises(Error, match="format is unknown"):
            heard(samples.tobytes())


def test_raw_samples_of_another_kind_are_refused():
    samples = np.int16(sweep() * 30000)
    for data in (samples.byteswap().tobytes(), bytes(8 * RATE) + sweep().tobytes()):
        with pytest.raises(Error, match="loud noise"):
            heard(as_pipe(data), raw_rate=RATE)


def test_a_burst_of_static_in_raw_samples_is_no_other_kind():
    samples = np.int16(np.r_[sweep() * 30000, np.random.default_rng(0).uniform(-32000, 32000, RATE)])
    assert heard(as_pipe(samples.tobytes()), raw_rate=RATE).seconds == 5


@pytest.mark.parametrize("kind", ["wav", "opus", "webm", "bare mp3", "fragments"])
def test_a_pipe_is_decoded_as_it_comes(kind):
    source = as_pipe(data := sample(kind, 20, piped=True))
    next(iter(open_audio(source, raw_rate=RATE).blocks))
    assert source.skip() > 0.7 * len(data)


def test_a_playlist_opens_no_other_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    written(tmp_path / "a.wav", sample("wav"))
    assert "cannot read" in refusal(open_audio, written(tmp_path / "list", "ffconcat version 1.0\nfile a.wav\n"))


@pytest.mark.parametrize("kind", ["opus", "webm"])
def test_ctrl_c_is_not_lost_within_ffmpeg(kind, monkeypatch):
    source, swallowed = as_pipe(sample(kind, 20)), []
    monkeypatch.setattr(sys, "unraisablehook", swallowed.append)
    blocks = iter(open_audio(source).blocks)
    monkeypatch.setattr(Source, "read", lambda *_: os.kill(os.getpid(), signal.SIGINT) or b"")
    with pytest.raises(KeyboardInterrupt):
        list(blocks)
    assert not swallowed


def test_channels():
    left, right = sweep(), sweep()[::-1]
    for data in (by_libsndfile(np.c_[left, right], "WAV", "FLOAT"), encoded(np.c_[left, right], "ipod", "alac")):
        for channel, expected in ((Channel(0), left), (Channel(1), right), (None, (left + right) / 2)):
            found = heard(data, channel=channel)
            assert np.allclose(found.samples, expected, atol=1e-4) and not found.warnings
        with pytest.raises(Error, match="no channel 2"):
            heard(data, channel=Channel(2))
