"""Folders of recordings, Kaldi data folders in full, and audio as bytes."""

import io
import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import kaldiio
import numpy as np
import pytest

import lvwfst
from lvwfst.corpus.listing import list_inputs
from tests.audio.samples import by_libsndfile, encoded, sweep
from tests.cli.workplace import refused, run

SAID = "go forward ten meters"


def write(name, content):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_bytes(content.encode() if isinstance(content, str) else content)


def samples_in(*paths, **options):
    return {one.id: np.concatenate([[], *one.open().blocks]) for one in list_inputs(paths, True, **options)}


@pytest.fixture
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def call(turtle):
    """Each side speaks once, B first, and the segments are listed in no order of time."""
    pause = np.zeros(3 * 16000 - len(turtle), np.int16)
    turn, quiet = np.r_[turtle, pause], np.zeros(3 * 16000, np.int16)
    write("data/call.wav", by_libsndfile(np.c_[np.r_[quiet, turn, turn], np.r_[turn, quiet, quiet]], "WAV"))
    write("data/wav.scp", "call call.wav\n")
    write("data/segments", "u1 call 6 -1 0\nu2 call 0 3 1\nu3 call 3 6 0\nu4 call 0 3 0\n")
    write("data/text", f"u1 {SAID}\nu2 {SAID}\nu3 {SAID}\n")


def test_a_folder_has_every_file_decoded_or_named(turtle):
    speech = np.float32(turtle / 32768)
    write("clips/a.m4a", encoded(speech, "ipod", "aac"))
    write("clips/b", encoded(speech, "webm", "libopus"))
    write("clips/c.ts", encoded(speech, "mpegts", "mp2", video_seconds=2))
    write("clips/d.wav", by_libsndfile(speech, "WAV"))
    others = {
        "d.mp4": "its audio is d.wav",
        "notes.txt": "text",
        "e.dss": "unknown",
        ".f.wav": "",
        "raw": turtle.tobytes(),
    }
    for name, content in {**others, "._a.m4a": "attributes", "bad.mov": "damaged"}.items():
        write(f"clips/{name}", content)
    os.symlink("..", "clips/linked")
    result = run("decode turtle clips", 1)
    assert result.stdout == "".join(f"{key} {SAID}\n" for key in "abcd")
    assert set(re.findall(r"'(.+?)'", result.stderr)) == {*others, "linked"}
    assert "error: clips/bad.mov: cannot read the audio" in result.stderr


def test_stdin_takes_compressed_audio_and_a_channel(turtle):
    stereo = np.float32(np.c_[turtle, -turtle] / 32768)
    for data in (encoded(stereo, "webm", "libopus", piped=True), encoded(stereo, "ipod", "alac")):
        assert run("decode turtle - --channel 1", input=data).stdout == f"stdin {SAID}\n"
        assert run("decode turtle -", input=data).stdout == f"stdin {SAID}\n"


def test_bytes_are_a_file_or_16_bit_samples(turtle):
    decoder, pcm = lvwfst.Decoder("turtle"), turtle.tobytes()
    expected, flac = decoder.decode(turtle, 16000), by_libsndfile(turtle, "FLAC")
    for given in (pcm, bytearray(pcm), memoryview(pcm), memoryview(turtle), flac):
        assert decoder.decode(given, 16000) == expected
        assert next(decoder.decode_many(given, 16000)).words == expected.words
    for given in (flac, io.BytesIO(flac)):
        assert decoder.decode(given).words == expected.words
    assert [word.word for word in lvwfst.align("turtle", flac, SAID).words if word.spoken] == SAID.split()
    for given, reason in ((pcm, "format is unknown"), (io.StringIO("text"), "'rb'")):
        with pytest.raises(lvwfst.Error, match=reason):
            decoder.decode(given)


def test_a_stream_takes_bytes_in_chunks_of_any_size(turtle):
    def streamed(data, size, **options):
        stream = lvwfst.Decoder("turtle").stream(**options)
        for first in range(0, len(data), size):
            stream.accept(data[first : first + size])
        return stream.finish()

    expected, stereo = streamed(turtle, 1000), np.c_[0 * turtle, turtle]
    assert expected.text == SAID
    assert streamed(memoryview(turtle.tobytes()), 2001).words == expected.words
    assert streamed(stereo, 1000, channel=1).words == expected.words
    assert streamed(by_libsndfile(stereo, "WAV", "PCM_24"), 5000, channel=1, sample_rate=8000).words == expected.words
    with pytest.raises(lvwfst.Error, match="Give any other file to `decode`"):
        streamed(by_libsndfile(turtle, "FLAC"), 4096)


def test_the_channel_of_a_segment_outranks_the_flag(call):
    assert run("decode turtle data --channel 1").stdout == f"u1 {SAID}\nu2 {SAID}\nu3 {SAID}\nu4\n"
    assert run("decode turtle data/wav.scp --channel 1").stdout == f"call {SAID}\n"
    assert "no channel 2" in refused("decode turtle data/call.wav --channel 2")
    assert lvwfst.Decoder("turtle").decode("data/call.wav", channel=0).text == f"{SAID} {SAID}"


@pytest.mark.skipif(not shutil.which("sctk"), reason="Install Debian's sctk.")
@pytest.mark.parametrize("command", ["decode", "align"])
def test_sclite_scores_recording_times_against_an_stm(call, command):
    write("data/wav.scp", "call-a call.wav\ncall-b call.wav\n")
    write("data/segments", "u1 call-a 6 -1\nu2 call-b 0 3\nu3 call-a 3 6\n")
    write("data/reco2file_and_channel", "call-a sw01 A\ncall-b sw01 B\n")
    write("ref.stm", f"sw01 A x 3 6 {SAID}\nsw01 A x 6 9 {SAID} now\nsw01 B y 0 3 {SAID}\n")
    run(f"{command} turtle data --recording-times -o hyp.ctm")
    line = "sctk sclite -r ref.stm stm -h hyp.ctm ctm -o rsum stdout"
    report = subprocess.check_output(line.split(), text=True)
    # Sentences, words, correct, substituted, deleted, inserted
    assert re.findall(r"\d+", re.search(r"\| Sum .*", report)[0])[:6] == ["3", "13", "12", "0", "1", "0"]
    assert run(f"{command} turtle data --recording-times").stdout == Path("hyp.ctm").read_text()


def test_recording_times_in_each_format(call):
    plain, moved = (
        [json.loads(line) for line in run(f"decode turtle data --format json {flag}").stdout.splitlines()]
        for flag in ("", "--recording-times")
    )
    assert [(one["id"], one["recording"], one["channel"]) for one in moved[:2]] == [
        ("u1", "call", "1"),
        ("u2", "call", "2"),
    ]
    assert moved[0]["words"][0]["start"] == pytest.approx(plain[0]["words"][0]["start"] + 6)
    first = next(lvwfst.Decoder("turtle", nbest=2).decode_many("data", recording_times=True))
    assert first.nbest[0].words[0].end == first.words[0].end == moved[0]["words"][0]["end"]
    run("decode turtle data --recording-times --format srt -o subtitles")
    assert sorted(os.listdir("subtitles")) == ["call-1.srt", "call-2.srt"]
    assert re.findall(r":0(\d),\d+ -->", Path("subtitles/call-1.srt").read_text()) == ["3", "6"]
    assert "Choose ctm" in refused("decode turtle data --recording-times --format trn", 2)


def test_recording_times_resume_after_a_failure(call):
    expected = run("decode turtle data --recording-times").stdout
    segments = Path("data/segments").read_text()
    write("data/segments", segments.replace("3 6 0", "3 6 5"))
    run("decode turtle data --recording-times -o hyp.ctm", 1)
    write("data/segments", segments)
    run("decode turtle data --recording-times -o hyp.ctm --resume")
    assert Path("hyp.ctm").read_text() == expected


def test_a_faulty_reco2file(call):
    write("data/reco2file_and_channel", "call sw01\n")
    assert "reco2file_and_channel:1: " in refused("decode turtle data")
    write("data/reco2file_and_channel", "other sw01 A\n")
    assert SAID in run("decode turtle data").stdout
    assert "lacks the recording call" in refused("decode turtle data --recording-times")


def test_scores_take_their_places_from_segments(workplace):
    os.mkdir("data")
    kaldiio.save_ark("data/a.ark", dict(np.load("scores.npz")), scp="data/feats.scp")
    write("data/segments", "one z 10 11\ntwo z 0 1\nthree a 5 6\nfour a 0 1\n")
    lines = [line.split() for line in run("decode graph data --recording-times").stdout.splitlines()]
    assert [(name, int(float(start))) for name, _, start, _, _ in lines[::3]] == [("a", 5), ("z", 0), ("z", 10)]


@pytest.mark.parametrize("entry", ["a.wav", "a.flac", "piped.flac", "a.m4a", "a.ark:2", "echo >> runs; cat a.wav |"])
def test_segments_are_those_that_kaldi_extracts(here, kaldi_programs, entry, caplog):
    stereo = np.int16(np.c_[sweep(6), sweep(6)[::-1]] * 32768)
    write("a.wav", by_libsndfile(stereo, "WAV"))
    write("a.flac", by_libsndfile(stereo, "FLAC"))
    write("piped.flac", encoded(np.float32(stereo / 32768), "flac", "flac", piped=True))
    write("a.m4a", encoded(np.float32(stereo / 32768), "ipod", "alac"))
    write("data/segments", "a r 4.50003 -1 1\nb r 0.25 5.12347 0\nc r 1 2 1\nd r 5 6.4 0\ne r 0 1 0\n")
    write("kaldi.scp", "r a.wav\n")
    subprocess.run([kaldi_programs / "wav-copy", "scp:kaldi.scp", "ark:a.ark"], check=True)
    subprocess.run([kaldi_programs / "extract-segments", "scp:kaldi.scp", "data/segments", "ark:cut.ark"], check=True)
    write("data/wav.scp", f"r {entry}\n")
    found, expected = samples_in("data"), dict(kaldiio.load_ark("cut.ark"))
    assert list(found) == list("abcde")
    assert all(np.array_equal(found[key] * 32768, expected[key][1]) for key in found)
    assert ["0.4 s are missing" in message for message in caplog.messages] == [True]
    # Once for each channel
    assert "runs" not in entry or Path("runs").read_text() == "\n" * 2


@pytest.mark.parametrize("options", [{}, {"write_function": "soundfile", "write_kwargs": {"format": "flac"}}])
def test_audio_in_an_archive(turtle, options):
    kaldiio.save_ark("a.ark", {"a": (16000, turtle), "b": (16000, turtle[:-1])}, scp="wav.scp", **options)
    expected, data = f"a {SAID}\nb {SAID}\n", Path("a.ark").read_bytes()
    write("nameless", data)
    for given in ("wav.scp", "a.ark", "nameless", "ark:-", "ark:- --shard 1/1"):
        assert run(f"decode turtle {given}", input=data).stdout == expected
    write("a.ark", data[:-8000])
    assert "s are missing" in run("decode turtle wav.scp").stderr


def test_what_a_recording_lacks_is_told_once(here, caplog):
    data = by_libsndfile(sweep(), "MP3")
    write("data/a.mp3", data[: len(data) // 2])
    write("data/wav.scp", "r a.mp3\n")
    write("data/segments", "a r 0 -1\nb r 0 1\nc r 1 -1\n")
    assert len(samples_in("data")["b"]) == 16000
    assert ["shorter than its header" in message for message in caplog.messages] == [True]


def test_a_segment_of_a_damaged_flac_fails_alone(here):
    data = by_libsndfile(sweep(), "FLAC")
    write("data/a.flac", data[: len(data) // 2])
    write("data/wav.scp", "r a.flac\n")
    write("data/segments", "a r 0 1\nb r 1 4\n")
    whole, cut = list_inputs(["data"])
    assert sum(map(len, whole.open().blocks)) == 16000
    with pytest.raises(lvwfst.Error, match="between 1 and 4 s"):
        list(cut.open().blocks)
