"""Frame scores as users bring them."""

import math

import numpy as np
import pytest

from lvwfst import Decoder, Error, compile_graph
from lvwfst.decoding import scores as score_checks
from tests.formats.checks import check_message
from tests.model_files import spelled, write_tokens, write_unigrams

SCORES = spelled("the cat sat")


@pytest.fixture(scope="module")
def decoder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("scores")
    return Decoder(compile_graph(tokens=write_tokens(folder), lm=write_unigrams(folder, "the cat sat mat")))


def refusal(decoder, scores):
    with pytest.raises(Error) as caught:
        decoder.decode_scores(scores, id="utt7")
    check_message(str(caught.value), "utt7: ")
    return str(caught.value)


FORMS = {
    "logits": SCORES + np.random.default_rng(0).uniform(-30, 30, (len(SCORES), 1)),
    "positive logits": SCORES + 40,
    "probabilities": np.exp(SCORES),
    "float16 probabilities": np.exp(SCORES).astype(np.float16),
    "log of zero": np.where(SCORES > -1, SCORES, -np.inf),
    "float16": SCORES.astype(np.float16),
    "float64": SCORES.astype(np.float64),
    "big-endian": SCORES.astype(">f4"),
    "integers": SCORES.astype(np.int16),
    "batch first": SCORES[None],
    "batch second": SCORES[:, None],
    "column-major": np.asfortranarray(SCORES),
    "lists": SCORES.tolist(),
}


@pytest.mark.parametrize("form", FORMS)
def test_other_forms_give_the_same_words(decoder, form):
    result = decoder.decode_scores(FORMS[form])
    assert result.text == "the cat sat"
    assert result.words == decoder.decode_scores(SCORES).words


@pytest.mark.parametrize("form", ["logits", "probabilities"])
def test_blocks_and_mapped_files_change_nothing(decoder, form, monkeypatch, tmp_path):
    whole = decoder.decode_scores(FORMS[form])
    monkeypatch.setattr(score_checks, "BLOCK_SCORES", 100)
    np.save(tmp_path / "scores.npy", FORMS[form])
    assert decoder.decode_scores(np.load(tmp_path / "scores.npy", mmap_mode="r")) == whole


@pytest.mark.parametrize("scores", [SCORES[:0], SCORES[None, :0], []])
def test_no_frames_give_no_words(decoder, scores):
    result = decoder.decode_scores(scores)
    assert result.text == "" and math.isfinite(result.cost)


def test_a_wrong_shape_is_named_beside_the_right_one(decoder):
    assert "(22, 27), and the graph needs (frames, 28)" in refusal(decoder, SCORES[:, 1:])
    assert "(28, 22), and the graph needs (frames, 28). Transpose" in refusal(decoder, SCORES.T)
    assert "(2, 22, 28)" in refusal(decoder, np.stack([SCORES, SCORES]))
    assert "(28,)" in refusal(decoder, SCORES[0])
    assert "(22, 0)" in refusal(decoder, SCORES[:, :0])
    assert "not an array" in refusal(decoder, [[1.0], [1.0, 2.0]])
    assert "Give floats" in refusal(decoder, SCORES.astype(str))


@pytest.mark.parametrize("form", ["float64", "probabilities"])
@pytest.mark.parametrize(("columns", "value"), [(27, np.nan), (0, np.nan), (3, np.inf), (slice(None), -np.inf)])
@pytest.mark.parametrize("block", [100, 10_000])
def test_a_bad_frame_is_named(decoder, form, columns, value, block, monkeypatch):
    monkeypatch.setattr(score_checks, "BLOCK_SCORES", block)
    scores = FORMS[form].copy()
    scores[13, columns] = value
    assert "frame 13 " in refusal(decoder, scores)
    assert decoder.decode_scores(SCORES).text == "the cat sat"
