"""TextGrids, against praatio."""

import random

import pytest
from praatio import textgrid as praat

from lvwfst import Error, Word
from lvwfst.corpus.documents import read_document
from lvwfst.formats.transcripts.textgrid import parse_textgrid, textgrid

SENTENCE = [(0.5, 2, "the cat ate")]
WORDS = [(0.6, 1, "the"), (1, 1.5, "cat"), (1.5, 1.9, "ate")]
PHONES = [(0.6, 0.8, "DH"), (0.8, 1, "AH")]
ANSWER = [(1.8, 3, "a red hat")]


def saved(path, tiers, form="long_textgrid", seconds=100):
    """`tiers` has (start, end, label) by name. A tier of points is added."""
    grid = praat.Textgrid(0, seconds)
    for name, entries in tiers.items():
        grid.addTier(praat.IntervalTier(name, entries, 0, seconds))
    grid.addTier(praat.PointTier("tones", [(seconds / 2, "H*")], 0, seconds), 0)
    grid.save(str(path), form, includeBlankSpaces=True)
    return path


@pytest.mark.parametrize("form", ["long_textgrid", "short_textgrid"])
@pytest.mark.parametrize("seed", range(5))
def test_what_praatio_writes(tmp_path, seed, form):
    rng, labels = random.Random(seed), ['"a"', "b!", "item [1]:", "xmin = 3", "two\nlines", "7", "é", '""']
    times = sorted(rng.random() ** 4 * 100 + 1e-6 for _ in range(40))
    entries = [(*times[at : at + 2], " ".join(rng.choices(labels, k=2))) for at in range(0, 40, 2)]
    tiers = {'the "first"': entries[::2], "2": entries[1::2]}
    found = parse_textgrid("grid", saved(tmp_path / "grid", tiers, form).read_text())
    assert {tier.name: [(one.start, one.end, one.word) for one in tier.intervals] for tier in found} == tiers


@pytest.mark.parametrize("form", ["long_textgrid", "short_textgrid"])
def test_a_file_that_is_cut_off_anywhere_is_refused(tmp_path, form):
    text = saved(tmp_path / "grid", {"ann": SENTENCE, "bob": ANSWER}, form).read_text().rstrip()
    for end in range(len(text)):
        with pytest.raises(Error, match=r"grid:\d+: "):
            parse_textgrid("grid", text[:end])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("size = 2", "size = 1", "goes on past"),
        ("xmax = 2 ", "xmax = 2,5 ", "'2,5' is no time"),
        ("xmax = 2 ", "xmax = 0.1 ", "ends before it starts"),
        ('"TextGrid"', '"Pitch 1"', "Praat's 'Pitch 1'"),
        ("File type", "", "starts with File type"),
        ('File type = "ooTextFile"', "ooBinaryFile\0", "binary file of Praat"),
        ('"the cat ate"', '""', "no interval has a label"),
    ],
)
def test_damage_is_named(tmp_path, old, new, message):
    path = saved(tmp_path / "talk.TextGrid", {"ann": SENTENCE})
    path.write_text(path.read_text().replace(old, new, 1))
    with pytest.raises(Error, match=message):
        read_document(path, tiers=())


@pytest.mark.parametrize(
    ("tiers", "wanted", "chosen"),
    [
        ({"ann": SENTENCE, "bob": ANSWER, "notes": SENTENCE, "empty": []}, (), [SENTENCE, ANSWER]),
        ({"words": WORDS, "phones": PHONES}, (), [WORDS]),
        ({"ann": SENTENCE, "ann - words": WORDS, "ann - phones": PHONES}, (), [SENTENCE]),
        ({"studio": SENTENCE, "phone": ANSWER}, (), [SENTENCE, ANSWER]),
        ({"text": SENTENCE, "gloss": SENTENCE}, ["gloss"], [SENTENCE]),
        ({"text": SENTENCE, "gloss": SENTENCE}, (), "cover the same time"),
        ({"words": WORDS, "mood": [(0, 3, "calm")]}, (), "cover the same time"),
        ({"phones": PHONES}, (), "Name one of 'phones'"),
        ({"ann": SENTENCE}, ["Ann"], "no interval tier is named 'Ann'. Choose from 'ann'"),
    ],
)
def test_the_tiers_that_hold_the_text(tmp_path, tiers, wanted, chosen):
    path = saved(tmp_path / "grid", tiers)
    if isinstance(chosen, str):
        with pytest.raises(Error, match=chosen):
            read_document(path, tiers=wanted)
    else:
        found = read_document(path, tiers=wanted).tiers
        assert [[(one.start, one.end, one.word) for one in tier.intervals] for tier in found] == chosen


def test_each_tier_that_is_written_spans_the_recording(tmp_path):
    words = [Word('"a"', 0.25, 1), Word("-", 1, 1), Word("b", 2, 2.87)]
    (tmp_path / "grid").write_text(textgrid({'"Ann"': words, "none": []}, 2.864))
    found = praat.openTextgrid(str(tmp_path / "grid"), includeEmptyIntervals=True, reportingMode="error")
    assert list(map(tuple, found.getTier('"Ann"').entries)) == [
        *((0, 0.25, ""), (0.25, 1, '"a"'), (1, 2, ""), (2, 2.864, "b"))
    ]
    assert list(map(tuple, found.getTier("none").entries)) == [(0, 2.864, "")]
