"""The stand-in with LMs that are no plain ARPA file of words."""

import numpy as np
import pytest

from lvwfst import Error, LanguageModel
from lvwfst.compat import pyctcdecode as ours
from recipes.corpora.kenlm_files import write_binary
from tests.compat.inputs import TEXT, in_doubt
from tests.formats.kenlm_samples import without_words
from tests.model_files import LETTERS

WORDS = sorted(set(" ".join(TEXT).split()))
PIECES = ["<unk>", "▁the", "▁c", "at", "ot", "▁s", *(f"▁{letter}" for letter in "abdefghijklmnopqrtuvwxyz")]


@pytest.mark.parametrize("kind", ["probing", "trie"])
def test_a_kenlm_binary_without_words_takes_them_from_unigrams(theirs, arpa, tmp_path, kind):
    (tmp_path / "alone").mkdir()
    binary = tmp_path / "alone/lm.binary"
    write_binary(tmp_path / "lm.arpa", kind, binary)
    without_words(binary)
    mine, other = (side.build_ctcdecoder(LETTERS, str(binary), WORDS) for side in (ours, theirs))
    found, expected = (one.decode_beams(in_doubt())[0] for one in (mine, other))
    assert found[0] == "the cat sat"
    assert found[-1] == pytest.approx(expected[-1], abs=0.01)
    state = mine.decode_beams(in_doubt()[:6])[0][1]
    assert mine.decode(in_doubt()[8:], lm_start_state=state) == "cat sat"
    mine.save_to_dir(tmp_path / "saved")
    assert ours.BeamSearchDecoderCTC.load_from_dir(tmp_path / "saved").decode(in_doubt()) == "the cat sat"
    with pytest.raises(Error, match="its words"):
        ours.build_ctcdecoder(LETTERS, binary)


@pytest.mark.parametrize("space", ["|", " "])
def test_an_lm_of_letters(tmp_path, space):
    LanguageModel.train([" ".join(line.replace(" ", "|")) for line in TEXT], order=6).save(tmp_path / "letters.arpa")
    decoder = ours.build_ctcdecoder([space if label == "|" else label for label in LETTERS], tmp_path / "letters.arpa")
    assert decoder.decode(in_doubt()) == "the cat sat"
    assert decoder.decode_beams(in_doubt())[0][2] == [("the", (0, 5)), ("cat", (8, 13)), ("sat", (16, 21))]
    decoder.reset_params(alpha=0.0)
    assert decoder.decode(in_doubt()) == "the cot sat"


@pytest.mark.parametrize("name", [str, lambda piece: chr(100 + PIECES.index(piece))], ids=["pieces", "NeMo's ids"])
def test_an_lm_of_pieces(tmp_path, name):
    sentences = [["▁the", "▁c", "at", "▁s", "at"], PIECES[6:]]
    LanguageModel.train([" ".join(map(name, pieces)) for pieces in sentences]).save(tmp_path / "pieces.arpa")
    logits = 20 * np.eye(len(PIECES) + 1)[[1, 2, 3, 5, 3]]
    logits[2, PIECES.index("ot")] = 20.2
    assert ours.build_ctcdecoder(PIECES).decode(logits) == "the cot sat"
    assert ours.build_ctcdecoder(PIECES, tmp_path / "pieces.arpa").decode(logits) == "the cat sat"


def test_an_lm_that_may_be_of_spelled_letters_is_one_of_words(tmp_path):
    LanguageModel.train(["a b c d e f", "g h i j k l"], order=5).save(tmp_path / "spelling.arpa")
    decoder = ours.build_ctcdecoder(LETTERS, tmp_path / "spelling.arpa")
    assert decoder.decode(in_doubt("a b c", other="d", frame=4)) == "a b c"


def test_pieces_get_pyctcdecode_s_scores_and_none_of_our_own_weights(theirs, arpa):
    logits = 20 * np.eye(len(PIECES) + 1)[[1, -1, 2, 3, -1, -1, 5, 3]]
    found, expected = (side.build_ctcdecoder(PIECES, arpa).decode_beams(logits)[0] for side in (ours, theirs))
    assert found[2] == expected[2]
    assert found[3:] == pytest.approx(expected[3:], abs=0.01)
