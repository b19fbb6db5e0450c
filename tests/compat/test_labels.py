"""The stand-in reads labels as pyctcdecode does."""

import numpy as np
import pytest

from lvwfst import LanguageModel
from lvwfst.compat import pyctcdecode as ours
from tests.formats.checks import warnings_in

SPECIAL = ["", "<pad>", "[PAD]", "_", "<unk>", "[UNK]", "<s>", "</s>", "[CLS]", "<blk>", "<space>", "<0x41>", "|", "\t"]
STYLES = {
    "letters": [*"abcAB'é中", " ", " ", "⁇", "ch", "Ġa", "b@@", "a▁", "\U000f0000"],
    "▁": ["▁", "▁a", "▁ab", "▁B", "a", "b", "bc", "▁⁇▁", "▁c▁", "▁a▁b", "▁[x]", "▁中", "文"],
    "##": ["##a", "##b", "##bc", "##", "a", "ab", "c", "▁", "▁⁇▁", "#", "▁a"],
}


def random_labels(rng, style):
    drawn = [*rng.choice(STYLES[style], rng.integers(3, 12)), *rng.choice(SPECIAL, rng.integers(0, 6))]
    labels = list(dict.fromkeys(["x", "y", *map(str, drawn)]))
    return [labels[at] for at in rng.permutation(len(labels))]


def sure_of(columns, size):
    return 30 * np.eye(size)[columns]


@pytest.mark.parametrize("style", STYLES)
def test_random_labels_write_the_same_text(theirs, style):
    rng = np.random.default_rng(0)
    for _ in range(25):
        labels = random_labels(rng, style)
        alphabet, expected = (side.Alphabet.build_alphabet(labels) for side in (ours, theirs))
        assert alphabet.dumps() == expected.dumps()
        mine, other = (side.build_ctcdecoder(labels) for side in (ours, theirs))
        for _ in range(8):
            columns = rng.integers(len(alphabet.labels), size=rng.integers(1, 12))
            logits = sure_of(columns, len(alphabet.labels))
            said = labels, [alphabet.labels[column] for column in columns]
            text, _, words, *_ = mine.decode_beams(logits)[0]
            assert mine.decode(logits) == other.decode(logits), said
            assert text == other.decode(logits), said
            assert [word for word, _ in words] == text.split(), said


@pytest.mark.parametrize(
    ("labels", "said"),
    [
        (["[PAD]", "[UNK]", "the", "cat", "dog", "a", "on", "sat", "ran", "big", "##s"], "the cat ##s sat [UNK] ##s"),
        (["<pad>", "<s>", "</s>", "<unk>", "|", *"THECAS"], "T H E | C A <unk> | <s> | S A T"),
        (["", "<unk>", "▁the", "▁cat", "s", "▁sat"], "▁the <unk> s ▁cat s ▁sat"),
        (["_", "|", *"thecas", " "], "c a t | s"),
    ],
)
def test_an_lm_changes_nothing_where_the_model_is_sure(theirs, tmp_path, labels, said):
    LanguageModel.train(["the cats sat", "the cat sat"]).save(tmp_path / "lm.arpa")
    logits = sure_of([labels.index(label) for label in said.split()], len(labels))
    expected = theirs.build_ctcdecoder(labels).decode(logits)
    assert ours.build_ctcdecoder(labels, tmp_path / "lm.arpa").decode(logits) == expected


@pytest.mark.parametrize("labels", [["a", "b", "a"], ["▁a", "b", " "], ["a b", "##c"]])
def test_labels_that_it_refuses_are_refused(theirs, labels):
    for side in (ours, theirs):
        with pytest.raises(ValueError):
            side.build_ctcdecoder(labels)


@pytest.mark.parametrize("pad", ["<pad>", "[PAD]"])
@pytest.mark.parametrize("names_blank", [False, True])
@pytest.mark.parametrize("form", [np.array, np.exp], ids=["logs", "probabilities"])
def test_the_blank_may_come_after_labels_that_have_a_pad(pad, names_blank, form, caplog):
    labels = ["<unk>", pad, "▁no", "o", "n"]
    logits = sure_of([2, 5, 5, 3, 5, 4, 5, 5, 5] * 4, 6) - 30
    decoder = ours.build_ctcdecoder([*labels, ""] if names_blank else labels)
    assert decoder.decode(form(logits)) == "noon noon noon noon"
    assert decoder.decode_beams(form(logits))[0][2][0] == ("noon", (0, 6))
    assert not warnings_in(caplog)


@pytest.mark.parametrize("labels", [["<pad>", " ", "a"], ["", " ", "a"], [" ", "a"]])
def test_a_label_that_is_left_out_is_not_taken_for_such_a_blank(labels):
    with pytest.raises(ValueError, match="Give a label for each column"):
        ours.build_ctcdecoder(labels).decode(sure_of([0, 2, 0, 0, 3, 0], 4) + np.array([1, 0, 0, 0]))
