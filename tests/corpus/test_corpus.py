"""The readers of what decoding takes in: lists, score files, transcripts and pipes."""

import gzip
import io
import random
import struct

import kaldiio
import numpy as np
import pytest
import soundfile

from lvwfst.base.problems import Error
from lvwfst.cli.stdin import read_pipe
from lvwfst.corpus.listing import list_inputs
from lvwfst.formats.transcripts import read_transcripts
from tests.formats.checks import refusal, written
from tests.formats.damage import outcomes

MATRIX = np.random.default_rng(0).normal(size=(9, 4)).astype(np.float32)


def read_all(path):
    return {one.id: one.open() for one in list_inputs([path])}


def test_a_text_archive_as_kaldi_prints_it(tmp_path):
    found = read_all(written(tmp_path / "a.ark", "\ufeffa  [\r\n  0 -1.5 \r\n  -inf 2e-1 ]\r\n\r\nb [ ]\nc\t[ 1 2 ]"))
    assert {key: matrix.tolist() for key, matrix in found.items()} == {
        "a": [[0, -1.5], [-np.inf, 0.2]],
        "b": [],
        "c": [[1, 2]],
    }


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        ("a [ 1 2\n", "closing"),
        ("a [ 1 2\n 3 ]\n", "archive"),
        ("a PKL", "no matrix"),
        ("a [\r1 2\r3 4 ]\r", "carriage"),
        ("a [ ]".encode("utf-16"), "utf-8"),
        (gzip.compress(b"a [ 1 2 ]", mtime=0)[:-9], "cut off"),
    ],
)
def test_malformed_archives(tmp_path, content, reason):
    assert reason in refusal(read_all, written(tmp_path / "a.ark", content))


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize(
    ("name", "write"),
    [
        ("a.npy", lambda path: np.save(path, MATRIX)),
        ("a.npz", lambda path: np.savez_compressed(path, a=MATRIX, b=MATRIX)),
        ("a.ark", lambda path: kaldiio.save_ark(path, {"a": MATRIX, "b": MATRIX.astype(float)})),
        ("a.ark", lambda path: kaldiio.save_ark(path, {"a": MATRIX}, compression_method=2)),
        ("a.ark", lambda path: kaldiio.save_ark(path, {"a": MATRIX}, text=True)),
    ],
)
def test_damaged_scores(tmp_path, name, write):
    write(str(tmp_path / name))
    np.testing.assert_allclose(read_all(tmp_path / name)["a"], MATRIX, atol=0.05)
    assert outcomes(tmp_path / name, lambda: read_all(tmp_path / name), random.Random(0), 150) == {"valid", "refused"}


@pytest.mark.parametrize("line", ["u r 0", "u other 0 1", "u r 2 1", "u r nan 1", "u r -1 1", "ok r 1 2"])
def test_malformed_segments(tmp_path, line):
    written(tmp_path / "wav.scp", "r a.wav\n")
    assert refusal(lambda _: list_inputs([tmp_path]), written(tmp_path / "segments", f"ok r 0 1\n{line}\n"), 2)


def test_lists_without_utterances(tmp_path):
    assert "no utterances" in refusal(read_all, tmp_path)
    assert "a path" in refusal(read_all, written(tmp_path / "wav.scp", "a\n"), 1)


@pytest.mark.parametrize(
    "text",
    [
        "talk_(1) yes (laughs)\nb\n",
        "yes (laughs) (talk_(1))\n(b)\n",
        "<s> yes (laughs) </s> (talk_(1))\n<s> </s>(b)\n",
        '{"id": "talk_(1)", "text": "yes (laughs)"}\n{ "text": "", "id": "b" }\n',
    ],
)
def test_transcripts_are_known_by_their_content(tmp_path, text):
    written(tmp_path / "text", text)
    assert read_transcripts(tmp_path) == {"talk_(1)": ["yes", "(laughs)"], "b": []}


@pytest.mark.parametrize(
    ("name", "text"),
    [("a", "a x\na y\n"), ("a.trn", "x (a)\ny\n"), ("a", 'a x\n{"id": 3, "text": ""}\n')],
)
def test_malformed_transcripts(tmp_path, name, text):
    assert refusal(read_transcripts, written(tmp_path / name, text), 2)


def piped(data):
    audio = read_pipe(io.BytesIO(data), "stdin", 8000)
    return audio.sample_rate, np.concatenate([[], *audio.blocks])


@pytest.mark.parametrize("format", ["WAV", "WAVEX"])
@pytest.mark.parametrize("subtype", ["PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE", "ULAW", "ALAW"])
def test_a_piped_wav_equals_the_file_whatever_length_it_claims(format, subtype):
    samples = np.random.default_rng(0).uniform(-1, 1, (5000, 2))
    soundfile.write(file := io.BytesIO(), samples, 11025, subtype, format=format)
    data = file.getvalue()
    expected, at = soundfile.read(io.BytesIO(data))[0].mean(axis=1), data.index(b"data") + 4
    unsized = (data[:at] + struct.pack("<I", size) + data[at + 4 :] for size in (0, 0x7FFFF000, 0xFFFFFFFF))
    for variant in (data + b"LIST\4\0\0\0INFO", *unsized):
        assert piped(variant)[0] == 11025
        np.testing.assert_allclose(piped(variant)[1], expected, atol=1e-6)


def test_raw_pcm_and_a_cut_off_header():
    assert piped(np.int16([16384, -32768]).tobytes() + b"\1")[1].tolist() == [0.5, -1]
    with pytest.raises(Error, match="header is damaged"):
        piped(b"RIFF\0\0\0\0WAVEfmt ")
