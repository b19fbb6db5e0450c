import bz2
import codecs
import gzip
import lzma
import os
import subprocess
import sys
import threading
import unicodedata

import pytest

from lvwfst.base.files import compression
from lvwfst.base.files.encoding import text_encoding
from lvwfst.base.files.output import replacing
from lvwfst.base.files.text import read_json, text_lines
from lvwfst.base.problems import OptionError
from lvwfst.lexicon.reading import read_lexicon
from lvwfst.lm.loading import load_lm
from tests.formats.arpa_samples import SMALL_ARPA, as_ngrams
from tests.formats.checks import refusal, written

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

FORMS = {
    "utf-8 mark": lambda clean: clean.encode("utf-8-sig"),
    "utf-16-le": lambda clean: codecs.BOM_UTF16_LE + clean.encode("utf-16-le"),
    "utf-16-be": lambda clean: codecs.BOM_UTF16_BE + clean.encode("utf-16-be"),
    "crlf": lambda clean: clean.replace("\n", "\r\n"),
    "cr": lambda clean: clean.replace("\n", "\r"),
    "gzip": lambda clean: gzip.compress(clean.encode()),
    "gzip in two members": lambda clean: gzip.compress(clean[:9].encode()) + gzip.compress(clean[9:].encode()),
    "gzip of utf-16 and crlf": lambda clean: gzip.compress(clean.replace("\n", "\r\n").encode("utf-16")),
    "bzip2 in two streams": lambda clean: bz2.compress(clean[:9].encode()) + bz2.compress(clean[9:].encode()),
    "xz in two streams": lambda clean: lzma.compress(clean[:9].encode()) + lzma.compress(clean[9:].encode()),
    "zstd": lambda clean: zstd.compress(clean.encode()),
    "tabs": lambda clean: clean.replace(" ", "\t"),
    "runs of blanks": lambda clean: clean.replace(" ", "  \t "),
    "blank lines": lambda clean: "\n" + clean.replace("\n", "\n\n \t\n"),
    "blanks around lines": lambda clean: clean.replace("\n", " \t\n "),
    "no last newline": lambda clean: clean.rstrip(),
    "nfd": lambda clean: unicodedata.normalize("NFD", clean),
    "marks of joined files": lambda clean: clean.replace("\n", "\n\ufeff"),
}


def lines_of(path, encoding=None):
    with text_encoding(encoding):
        return list(text_lines(path))


def lexicon_of(path):
    lexicon = read_lexicon(path)
    return lexicon.words, lexicon.phone_names, lexicon.phones.tolist(), lexicon.offsets.tolist()


@pytest.fixture(params=[compression.BLOCK_BYTES, 5], ids=["one block", "tiny blocks"])
def any_block_size(request, monkeypatch):
    monkeypatch.setattr(compression, "BLOCK_BYTES", request.param)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    ("clean", "read"),
    [(SMALL_ARPA, lambda path: as_ngrams(load_lm(path))), ("café K AE F EY\ntea T IY\n", lexicon_of)],
    ids=["arpa", "lexicon"],
)
def test_every_form_reads_like_the_clean_file(tmp_path, any_block_size, form, clean, read):
    assert read(written(tmp_path / "données 語", FORMS[form](clean))) == read(written(tmp_path / "clean", clean))


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_line_numbers_count_blank_lines(tmp_path, any_block_size, end):
    assert lines_of(written(tmp_path / "a", end.join([" one", "", "", "four "]))) == [(1, "one"), (4, "four")]


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_invalid_utf8_names_the_line_and_the_keyword(tmp_path, any_block_size, end):
    path = written(tmp_path / "a", end.join(["four", "five", "été", ""]).encode("latin-1"))
    assert "`encoding`" in refusal(lines_of, path, 3)
    assert lines_of(path, "latin-1")[2] == (3, "été")


def test_a_character_cut_off_at_the_end_is_invalid(tmp_path):
    assert "`encoding`" in refusal(lines_of, written(tmp_path / "a", "a\né".encode()[:-1]), 2)


def test_utf16_without_a_mark_is_not_guessed(tmp_path):
    path = written(tmp_path / "a", "one\n".encode("utf-16-le"))
    assert "encoding='utf-16-le'" in refusal(lines_of, path, 1)
    assert lines_of(path, "utf-16-le") == [(1, "one")]
    assert "not valid utf-16" in refusal(lambda path: lines_of(path, "utf-16"), path, 1)


def test_a_mark_outranks_the_flag(tmp_path):
    assert lines_of(written(tmp_path / "a", "é".encode("utf-16")), "latin-1") == [(1, "é")]


@pytest.mark.parametrize("encoding", ["klingon", "hex", "undefined", "idna", "punycode", "unicode_escape", "utf-7"])
def test_an_unknown_encoding_is_bad_usage(tmp_path, encoding):
    with pytest.raises(OptionError, match=f"encoding='{encoding}'"):
        lines_of(written(tmp_path / "a", "a"), encoding)


def test_unreadable_paths(tmp_path):
    assert "cannot read" in refusal(lines_of, tmp_path / "absent")
    assert "cannot read" in refusal(lines_of, tmp_path)


HARMS = {
    "cut off": lambda data: data[:-6],
    "overwritten": lambda data: data[:30] + bytes(9) + data[39:],
    "in a later stream": lambda data: data + b"?" + data[1:],
}


@pytest.mark.parametrize("harm", HARMS)
@pytest.mark.parametrize("kind", compression.COMPRESSIONS, ids=lambda kind: kind.name)
def test_a_name_compresses_and_damage_is_noticed(tmp_path, kind, harm):
    with replacing(path := tmp_path / f"lm.{kind.format.upper()}") as file:
        file.write(SMALL_ARPA)
    unpack = {"gzip": gzip, "bzip2": bz2, "xz": lzma, "zstd": zstd}[kind.name].decompress
    assert unpack(path.read_bytes()).decode() == SMALL_ARPA
    message = refusal(lines_of, written(tmp_path / "a", HARMS[harm](path.read_bytes())))
    assert "compressed data is cut off or damaged" in message


@pytest.mark.parametrize("pack", [bz2.compress, lzma.compress, zstd.compress])
def test_every_compression_has_the_limit(tmp_path, monkeypatch, pack):
    monkeypatch.setattr(compression, "FREE_BYTES", 0)
    assert "unpack it" in refusal(lines_of, written(tmp_path / "same", pack(b"yes\n" * 500_000)))


def test_pzstds_file(tmp_path):
    assert lines_of(written(tmp_path / "a.zst", b"P*M\x18\1\0\0\0?" + zstd.compress(b"one"))) == [(1, "one")]


def test_a_file_that_was_unpacked_and_kept_its_name(tmp_path):
    assert lines_of(written(tmp_path / "a.gz", "one")) == [(1, "one")]


@pytest.mark.parametrize("kind", compression.COMPRESSIONS, ids=lambda kind: kind.name)
def test_compression_is_repeatable_and_starts_no_program_or_thread(tmp_path, monkeypatch, kind):
    monkeypatch.delattr(subprocess.Popen, "_execute_child")
    monkeypatch.delattr(threading.Thread, "start")
    first, second = (tmp_path / f"{name}.{kind.format}" for name in ("first", "second"))
    for path in (first, second):
        with replacing(path) as file:
            file.write("one")
    assert first.read_bytes() == second.read_bytes()
    assert lines_of(first) == [(1, "one")]


def test_only_unnatural_text_reaches_the_gzip_limit(tmp_path, monkeypatch):
    repetitive = written(tmp_path / "same", gzip.compress(b"yes\n" * 50_000))
    assert len(lines_of(repetitive)) == 50_000
    monkeypatch.setattr(compression, "FREE_BYTES", 0)
    assert "unpack it" in refusal(lines_of, repetitive)
    numbered = "".join(f"utterance-{i:08} the same words on every line\n" for i in range(20_000))
    assert len(lines_of(written(tmp_path / "numbered", gzip.compress(numbered.encode())))) == 20_000


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_a_pipe_is_read_once(pack):
    source, sink = os.pipe()
    with open(source, "rb"):
        with open(sink, "wb") as file:
            file.write(pack(SMALL_ARPA.encode()))
        assert load_lm(f"/dev/fd/{source}").num_ngrams == 8


@pytest.mark.parametrize(
    ("head", "kind"),
    [(b"RIFF", "audio"), (b"\x93NUMPY", "NumPy"), (b"\xd6\xfd\xb2\x7e", "OpenFst"), (b"PK\x03\x04", "zip")],
)
def test_binary_files_are_named(tmp_path, head, kind):
    assert kind in refusal(lines_of, written(tmp_path / "a", head + bytes(20)))


def test_text_may_start_like_a_binary_file(tmp_path):
    assert lines_of(written(tmp_path / "a", "RIFF R IH F")) == [(1, "RIFF R IH F")]


def test_json(tmp_path):
    assert read_json(written(tmp_path / "a", '{"é": 1}'.encode("utf-16"))) == {"é": 1}
    assert "JSON" in refusal(read_json, written(tmp_path / "a", '{\n"a": }'), 2)
    assert "nested" in refusal(read_json, written(tmp_path / "a", "[" * 200_000))


def test_a_file_keeps_the_encoding_in_which_it_was_asked_for(tmp_path):
    path = written(tmp_path / "a", "été\n".encode("latin-1"))
    with text_encoding("latin-1"):
        lines = text_lines(path)
        assert "Save the file as UTF-8" in refusal(lambda path: list(text_lines(path, always_utf8=True)), path, 1)
    assert list(lines) == [(1, "été")]
    assert "`encoding`" in refusal(lines_of, path, 1)
