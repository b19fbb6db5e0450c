"""Long transcripts are scored in pieces. Kaldi's algorithm on the whole is the oracle."""

import random

import kaldialign
import pytest

from lvwfst import score
from lvwfst.evaluate import edit_distance
from lvwfst.evaluate.edit_distance import short_pieces
from tests.formats.checks import warnings_in


def transcripts(rng, length, vocabulary, rate):
    words, weights = [f"w{rank}é" for rank in range(vocabulary)], [1 / (1 + rank) for rank in range(vocabulary)]
    said, others = rng.choices(words, weights, k=length), rng.choices(words, weights, k=length)
    heard = [
        new
        for word, other in zip(said, others, strict=True)
        for new in (rng.choice([[other], [other], [], [word, other]]) if rng.random() < rate else [word])
    ]
    return said, heard


@pytest.mark.parametrize("seed", range(40))
def test_the_total_is_the_least_wherever_the_cuts_fall(seed, monkeypatch):
    for name, value in {"MAX_WHOLE_PAIRS": 0, "USUAL_PIECE": 5, "LONGEST_PIECE": 11}.items():
        monkeypatch.setattr(edit_distance, name, value)
    rng = random.Random(seed)
    said, heard = transcripts(rng, rng.choice([9, 70, 500]), rng.choice([2, 30, 5000]), rng.choice([0, 0.05, 0.3, 1]))
    first, last = sorted(rng.sample(range(len(heard)), 2))
    missing, moved = heard[:first] + heard[last:], heard[last:] + heard[:last]
    for other in (heard, missing, moved, heard[:last] + heard[first:], heard[::-1], []):
        pieces, found = short_pieces(said, other), score([said], [other], cer=True, biasing=["w0é", "w1é"])
        assert [[word for piece in pieces for word in piece[side]] for side in (0, 1)] == [said, other]
        assert not other or max(len(side) for piece in pieces for side in piece) <= 11
        assert found.errors == kaldialign.edit_distance(said, other)["total"]
        assert (found.words, found.utterances) == (len(said), 1)
        assert found.deletions - found.insertions == len(said) - len(other)
        assert found.biased_words == said.count("w0é") + said.count("w1é")
        assert score([said], [other], biasing={*said, *other}).biased_errors == found.errors
        if len(said) < 100:
            assert found.character_errors == kaldialign.edit_distance("".join(said), "".join(other))["total"]


@pytest.mark.parametrize("rate", [0.05, 0.3])
def test_a_long_line_has_kaldis_kinds_of_error(rate):
    said, heard = transcripts(random.Random(0), 3000, 2000, rate)
    found, kaldi = score([said], [heard], biasing=["w0é"]), kaldialign.edit_distance(said, heard)
    assert len(short_pieces(said, heard)) > 20
    assert (found.substitutions, found.deletions, found.insertions) == (kaldi["sub"], kaldi["del"], kaldi["ins"])
    pairs = kaldialign.align(said, heard, "")
    assert found.biased_errors == sum((own or other) == "w0é" for own, other in pairs if own != other)


def test_references_without_spaces_are_pointed_to_the_character_error_rate(caplog):
    score(["今天 天气 很 好", "an extraordinarily long word"], ["今天", "a"])
    score(["我们今天去北京"], ["我们 今天"], cer=True)
    assert not warnings_in(caplog)
    score(["我们今天去北京"], ["我们 今天"])
    assert "cer=True" in warnings_in(caplog)[0]
