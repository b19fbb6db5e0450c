"""The model's file, the cache and the commands."""

import logging
import random
import zlib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

from lvwfst import Error, G2p, Lexicon
from lvwfst.formats.ngram.g2p_model import MAGIC
from lvwfst.g2p import cached
from lvwfst.g2p.cached import cached_g2p
from lvwfst.lexicon.lexicon import entries_of
from tests.cli.workplace import finished, refused, run
from tests.g2p.languages import best, georgian, georgian_phones, noisy

WORDS = ["abc", "cab", "a", "bbcaac"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("LVWFST_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(cached, "_remembered", {})


@pytest.fixture(scope="module")
def small():
    return G2p.train(noisy(random.Random(0), 12), order=3)


@pytest.fixture(scope="module")
def large():
    return entries_of(georgian(cached.SMALL_LEXICON + 1))


def test_a_model_is_the_same_from_a_file_and_from_any_bytes(small):
    small.save("model")
    unaligned = np.frombuffer(b"." + Path("model").read_bytes(), np.uint8)[1:]
    changing = small.to_bytes().copy()
    copies = [G2p.load("model"), G2p.from_bytes(unaligned), G2p.from_bytes(changing)]
    changing[:] = 255
    assert [copy.apply(WORDS, 3) for copy in copies] == [small.apply(WORDS, 3)] * 3


def test_any_cut_or_changed_byte_is_an_error(small):
    whole = small.to_bytes().tobytes()
    for at in range(0, len(whole), 3):
        for damaged in (whole[:at], whole[:at] + bytes([whole[at] ^ 16]) + whole[at + 1 :], whole + bytes(at + 1)):
            with pytest.raises(Error, match=r"^here: "):
                G2p.from_bytes(damaged, "here")


def test_wrong_numbers_under_a_right_checksum_are_refused_or_harmless(small):
    numbers, refusals = small.to_bytes().view("<i4")[:-1], 0
    for at in range(len(numbers)):
        for value in (-1, 0, numbers[at] ^ 1, numbers[at] ^ 8, 2**31 - 1):
            damaged = numbers.copy()
            damaged[at] = value
            try:
                g2p = G2p.from_bytes(damaged.tobytes() + zlib.crc32(damaged).to_bytes(4, "little"))
            except Error:
                refusals += 1
            else:
                assert all(
                    one.phones and one.cost >= 0 for own in g2p.apply(WORDS, 3, warn=False).values() for one in own
                )
    assert refusals > len(numbers)


def test_foreign_and_newer_files_are_named():
    for content, complaint in [
        (b"", "not a G2P"),
        (b"cat K AE T\n", "not a G2P"),
        (MAGIC + b"\x09\0\0\0", "version 9"),
    ]:
        Path("model").write_bytes(content)
        with pytest.raises(Error, match=complaint):
            G2p.load("model")


def test_the_cache_trains_once(large, caplog):
    caplog.set_level(logging.INFO, "lvwfst")
    assert cached_g2p(large, trains=False) is None
    with ThreadPoolExecutor(3) as pool:
        first, *others = pool.map(cached_g2p, [large] * 3)
    assert others == [first, first] and len(list(Path("cache").iterdir())) == 1
    cached._remembered.clear()
    assert np.array_equal(cached_g2p(large, trains=False).to_bytes(), first.to_bytes())
    assert len(caplog.messages) == 1 and "Learning" in caplog.text


def test_small_lexicons_need_no_file_and_any_change_gives_another_model():
    for lexicon in [
        {"a": "X", "b": "Y X"},
        {"a": "X Y", "b": "X"},
        {"a": "X", "b": "Y Y"},
        {"b": "X", "a": "Y X"},
        {"a": "Z", "b": "Y Z"},
    ]:
        assert best(cached_g2p(entries_of(lexicon)), lexicon) == dict(Lexicon(lexicon))
    assert not Path("cache").exists()


def test_a_damaged_cache_file_is_replaced(large, caplog):
    whole = cached_g2p(large).to_bytes().tobytes()
    (path,) = Path("cache").iterdir()
    path.write_bytes(whole[:-100])
    cached._remembered.clear()
    assert cached_g2p(large).to_bytes().tobytes() == path.read_bytes() == whole
    assert "damaged" in caplog.text


def test_an_unwritable_cache_is_a_warning(large, caplog):
    Path("cache").touch()
    assert cached_g2p(large) is cached_g2p(large, trains=False) is not None
    assert caplog.text.count("LVWFST_CACHE") == 1


def test_the_commands_write_a_lexicon():
    Lexicon(georgian(400) | {"ომა": ["o m e"]}).save("words.dict")
    Path("new.txt").write_text("კიქა\r\n\r\nმარო სჰემა\n42\n", "utf-16")
    run("g2p train words.dict -o model")
    result = run("g2p apply model new.txt --nbest 2 -o new.dict")
    assert "1 of 4 words: '42'" in result.stderr
    written = Lexicon.load("new.dict")
    assert {word: own[0] for word, own in written.items()} == {w: georgian_phones(w) for w in ("კიქა", "მარო", "სჰემა")}
    assert len(written["კიქა"]) == 2
    with open("new.txt", "rb") as file:
        assert finished("g2p apply model - --nbest 2", stdin=file)[:2] == (0, Path("new.dict").read_text("utf-8"))
    assert "lvwfst g2p train" in refused("g2p apply words.dict new.txt")
    assert "cannot read" in refused("g2p apply model absent.txt -o new.dict") and Lexicon.load("new.dict") == written
    Path("empty.txt").touch()
    assert "no words here" in run("g2p apply model empty.txt").stderr
    assert "--order 1" in refused("g2p train words.dict --order 1 -o model", 2)
