import math
import random

import pytest

from lvwfst import Decoder, Error
from tests import random_models as rm


def phones_in_phrases(sentence, phrases, table):
    """What a sentence earns, in phones. Of the phrases that end at one word, the longest counts."""
    return sum(
        max(
            (
                sum(len(*table[word]) for word in phrase)
                for phrase in phrases
                if sentence[:end][-len(phrase) :] == phrase
            ),
            default=0,
        )
        for end in range(1, len(sentence) + 1)
    )


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("kind", ["chain", "plain", "characters", "pieces"])
def test_the_best_sentence_is_that_of_an_n_best_list_with_the_bonus_added(seed, kind):
    rng = random.Random(seed)
    units, table, _ = rm.problem(seed, kind)
    table = {word: {phones: 0.0} for phones, word in {next(iter(one)): word for word, one in table.items()}.items()}
    graph, scores = rm.build_graph(units, table, rm.lm(seed, table)), rm.scores(seed, units, 9, spread=2)
    firsts = rng.sample(sorted(table), 2)
    phrases = [[firsts[0]], [firsts[1], rng.choice(sorted(table))]]
    plain = Decoder(graph, beam=math.inf, nbest=5000, lattice_beam=12).decode_scores(scores)
    expected = min(one.cost - 1.2 * phones_in_phrases(one.text.split(), phrases, table) for one in plain.nbest)
    boosted = Decoder(graph, beam=math.inf, hotwords=list(map(" ".join, phrases)), hotword_weight=1.2)
    assert boosted.decode_scores(scores).cost == pytest.approx(expected, abs=3e-3)


@pytest.mark.parametrize("kind", ["chain", "plain"])
def test_a_hotword_beats_its_likelier_homophone(kind, tmp_path):
    units = rm.problem(0, kind)[0]
    table = {"there": {(0, 1, 2): 0.0}, "Thayer": {(0, 1, 2): 0.0}}
    costs = {"<s>": 1, "</s>": 1, "there": 1, "Thayer": 3}
    graph = rm.build_graph(units, table, rm.model_of({(word,): (cost, 0) for word, cost in costs.items()}))
    scores = rm.spoken_scores(0, units, table, ["there"])
    (tmp_path / "hot.txt").write_text("# names\nTHAYER\n")
    assert Decoder(graph).decode_scores(scores).text == "there"
    assert Decoder(graph, hotwords=tmp_path / "hot.txt", hotword_weight=1).decode_scores(scores).text == "Thayer"


def test_an_open_vocabulary_reaches_a_hotword_that_the_lm_lacks(caplog):
    units = rm.token_units(0)
    spell = {word: {tuple(map(units.names.index, word)): 0.0} for word in ("abab", "abcb", "c")}
    known = {word: spell[word] for word in ("abab", "c")}
    lm = rm.lm(0, known, order=1)
    scores = rm.spoken_scores(0, units, spell, ["abcb"], lead=4, spread=0.1)
    graph, options = rm.build_graph(units, known, lm, unknown="spelled"), {"unknown_penalty": 8, "beam": 40}
    assert Decoder(graph, **options).decode_scores(scores).text != "abcb"
    (word,) = Decoder(graph, hotwords=["abcb"], hotword_weight=5, **options).decode_scores(scores).words
    assert (word.word, word.unknown) == ("abcb", True)
    Decoder(rm.build_graph(units, known, lm), hotwords=["abcb"])
    assert "cannot say 1 of the hotwords: 'abcb'" in caplog.text


def test_running_text_is_refused_as_hotwords():
    with pytest.raises(Error, match="`adapt`"):
        Decoder(rm.build_graph(*rm.problem(0)), hotwords=["w0 " * 100])
