"""Texts that can be said in several ways: numbers, and remarks that the speech may lack."""

import itertools
import math
import random

import pytest

from lvwfst import Error, align, compile_graph, examples
from lvwfst.alignment import garbage, penalties, script
from lvwfst.alignment.script import Spoken
from tests import random_models as rm
from tests.alignment.test_search import passage
from tests.alignment.test_texts import spans


@pytest.fixture(scope="module")
def letters():
    return compile_graph(tokens=examples.TOKENS, lm="none")


def said_for(found, said):
    return {word: said[start:end] for word, start, end in spans(found)}


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("kind", rm.KINDS)
def test_the_cheapest_readings_are_found(kind, seed, monkeypatch):
    rng = random.Random(seed)
    units, table, lm = rm.problem(seed, kind)
    graph, words = rm.build_graph(units, table, lm), list(table)
    phrases = [[rng.choices(words, k=rng.randint(1, 3)) for _ in range(rng.randint(1, 3))] for _ in range(4)]
    scores = rm.spoken_scores(seed, units, table, [word for phrase in phrases for word in phrase[-1]], lead=3)

    def cost(readings):
        try:
            return align(graph, scores, [word for reading in readings for word in reading], strict=True).cost
        except Error:
            return math.inf

    best = min(map(cost, itertools.product(*phrases)))
    spoken = [[[Spoken(word, at, 2 * at) for word in one] for one in phrase] for at, phrase in enumerate(phrases)]
    monkeypatch.setattr(script, "_phrases", lambda *_: spoken)
    never = penalties.Penalties(garbage=math.inf, garbage_phone=0, garbage_frame=0, skip=1e6, skipped_word=0)
    for figures in ("PHONE_PENALTIES", "TOKEN_PENALTIES"):
        monkeypatch.setattr(garbage, figures, never)
    assert align(graph, scores, "1 2 3 4", strict=True).cost == pytest.approx(best, abs=1e-2)
    found = align(graph, scores, "1 2 3 4")
    assert all(word.spoken for word in found.words)
    # Beside a detour, a phone may take another context than its true one.
    if not units.has_context:
        assert found.cost == pytest.approx(best, abs=1e-2)


@pytest.mark.parametrize("strict", [False, True])
@pytest.mark.parametrize("number", ["one hundred five", "one hundred and five", "a hundred and five", "one oh five"])
@pytest.mark.parametrize("year", ["twenty nineteen", "two thousand nineteen", "two thousand and nineteen"])
def test_each_usual_reading_of_a_number(letters, number, year, strict):
    said = f"{number} men came in {year}"
    found = align(letters, examples.scores(said), "105 men came in 2019.", strict=strict)
    assert said_for(found, said) == {"105": number, "men": "men", "came": "came", "in": "in", "2019.": year}
    assert not found.mismatches
    assert strict or min(word.confidence for word in found.words) > 0.9


def test_another_number_is_no_reading(letters):
    found = align(letters, examples.scores("we saw three thousand sixty men"), "we saw 105 men")
    assert [(one.kind, one.text) for one in found.mismatches] == [("changed", "105")]


@pytest.mark.parametrize("every", [2, 7, 11])
def test_readings_in_a_text_of_many_windows(letters, every):
    rng, pairs = random.Random(every), []
    for at, word in enumerate(passage("A")):
        number = rng.choice(["one hundred five", "one hundred and five", "a hundred and five"])
        pairs += [(word, word)] if at % every else [(word, word), ("105", number)]
    said = " ".join(spoken for _, spoken in pairs)
    found = align(letters, examples.scores(said), [written for written, _ in pairs])
    assert [(word, said[start:end]) for word, start, end in spans(found)] == pairs


@pytest.mark.parametrize("strict", [False, True])
@pytest.mark.parametrize(
    "text",
    [
        "[Music]\nturn lights on",
        "turn [lights flicker, on and off] lights on [on]",
        "<noise> turn {laughter} lights ++um++ on",
        "(sighs) turn lights *coughs* on (door 2 slams)",
        "- MARY ANN: turn lights\n>> Speaker 2: on",
        "♪ la la ♪ turn lights (Москва) on ♪♪",
    ],
)
def test_what_is_not_read_out_takes_no_speech(letters, text, strict, caplog):
    scores = examples.scores("turn lights on")
    found, plain = (align(letters, scores, one, strict=strict) for one in (text, "turn lights on"))
    assert [word for word in found.words if word.spoken] == list(plain.words)
    assert found.text == " ".join(text.split())
    assert not caplog.records


def test_a_tag_leaves_speech_that_has_no_text_to_be_reported(letters):
    scores = examples.scores("some music plays here turn lights on")
    found = align(letters, scores, "[music] turn lights on")
    assert not found.words[0].spoken
    assert [one.kind for one in found.mismatches] == ["not written"]
    assert align(letters, examples.scores("turn these lights on"), "turn <unk> lights on").words[1].spoken


@pytest.mark.parametrize("strict", [False, True])
def test_a_remark_that_is_read_out_gets_its_times(letters, strict):
    said = "note turn all one hundred and five on"
    found = align(letters, examples.scores(said), "Note: turn (all 105) on", strict=strict)
    assert list(said_for(found, said).values()) == ["note", "turn", "all", "one hundred and five", "on"]


def test_a_tag_that_the_lexicon_has_is_a_word(letters):
    found = align(letters, examples.scores("on haha"), "on [laughs]", pronunciations={"[laughs]": ["h a h a"]})
    assert found.words[1].spoken
