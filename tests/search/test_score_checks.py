"""CTC scores that do not go with their graph, and scores that come from a padded batch."""

import json

import numpy as np
import pytest

from lvwfst import Decoder, Error, LanguageModel, compile_graph
from tests.formats.checks import warnings_in
from tests.model_files import LETTERS, spelled, write, write_tokens

SAID = "the quick brown fox jumps over the lazy dog and runs away"
LM = LanguageModel.train([SAID])


@pytest.fixture(scope="module")
def decoder():
    return Decoder(compile_graph(tokens=LETTERS, lm=LM))


def test_fitting_scores_get_no_warning(decoder, caplog):
    for text in (SAID, "the zorblat jumps", "", "a"):
        assert decoder.decode_scores(spelled(text)).text == text
    assert not warnings_in(caplog)


def test_another_blank_is_named(caplog):
    tokens = [*LETTERS, "<star>"]
    scores = spelled(SAID, tokens)[:, [-1, *range(1, len(LETTERS)), 0]]
    Decoder(compile_graph(tokens=tokens, lm=LM)).decode_scores(scores)
    assert "column 28, '<star>', leads in 50%" in caplog.text and "blank=28" in caplog.text
    caplog.clear()
    assert Decoder(compile_graph(tokens=tokens, lm=LM, blank=28)).decode_scores(scores).text == SAID
    assert not warnings_in(caplog)


def test_in_fairseqs_order_either_token_is_the_blank(caplog):
    tokens = ["<s>", *LETTERS]
    decoder, scores = Decoder(compile_graph(tokens=tokens, lm=LM)), spelled(f"{SAID} too", tokens)
    for order in ([0, 1], [1, 0]):
        assert decoder.decode_scores(scores[:, [*order, *range(2, len(tokens))]]).text == f"{SAID} too"
    assert not warnings_in(caplog)


@pytest.mark.parametrize(("closed", "what"), [(True, "far from the greedy one"), (False, "outside the LM")])
def test_letters_in_another_order(closed, what, caplog):
    scores = spelled(SAID)[:, [0, 1, *np.roll(np.arange(2, 28), 12)]]
    Decoder(compile_graph(tokens=LETTERS, lm=LM, closed_vocabulary=closed)).decode_scores(scores)
    assert [what in warning and "`token_scheme`" in warning for warning in warnings_in(caplog)][-1:] == [True]


@pytest.mark.parametrize(("form", "filling"), [(np.exp, 0), (np.array, 0), (np.array, -100), (np.array, -np.inf)])
@pytest.mark.parametrize("rows", [(0, 1), (0, 700), (300, 0)], ids=str)
def test_padding_is_trimmed(decoder, form, filling, rows):
    scores = form(spelled("the dog"))
    padded = np.pad(scores, (rows, (0, 0)), constant_values=filling)
    assert decoder.decode_scores(padded) == decoder.decode_scores(scores)
    assert decoder.decode_scores(np.full_like(padded, filling)).text == ""


def test_columns_of_added_tokens_may_be_there_or_not(decoder, tmp_path):
    scores = spelled("the dog", [*LETTERS, "<s>", "</s>"])
    with pytest.raises(Error, match=r"added_tokens\.json"):
        decoder.decode_scores(scores)
    with pytest.raises(Error, match="blank=28"):
        decoder.decode_scores(scores[:, :-1])
    write(tmp_path / "added_tokens.json", json.dumps({"<s>": 28, "</s>": 29}))
    wider = Decoder(compile_graph(tokens=write_tokens(tmp_path), lm=LM))
    assert [wider.decode_scores(one).text for one in (scores, np.exp(scores), scores[:, :28])] == ["the dog"] * 3
