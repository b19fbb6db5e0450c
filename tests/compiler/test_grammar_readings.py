"""Numbers and abbreviations in grammars: read in their context, and in every usual way."""

import itertools
import math
import random

import pytest

from lvwfst import compile_graph
from lvwfst.compiler.words.grammar_reader import GrammarReader
from lvwfst.compiler.words.phrase_reader import PhraseReader
from lvwfst.lm.grammar import load_grammar, network
from tests.compiler.test_grammars import heard, jsgf
from tests.formats.checks import warnings_in
from tests.model_files import write, write_tokens


class _SaysAnything(PhraseReader):
    def can_say(self, word):
        return True


def loaded(source, language="en", slots=()):
    return load_grammar(source, slots=slots, reader=GrammarReader(_SaysAnything(frozenset, language, None)))


def sentences(grammar):
    """With their costs."""
    fst, found = grammar.expand(1), {}
    pending = [(fst.start, (), 0.0)]
    while pending:
        state, words, cost = pending.pop()
        if fst.finals[state] < math.inf:
            found[" ".join(words).lower()] = cost + fst.finals[state]
        for label, _, weight, target in fst.arcs[fst.offsets[state] : fst.offsets[state + 1]].tolist():
            pending.append((target, (*words, grammar.vocabulary[label - 1]), cost + weight))
    return found


@pytest.mark.parametrize(
    ("rules", "expected"),
    [
        ("St. (Louis | Paul) | Main St.", "saint louis, saint paul, main street"),
        ("$2 [million]", "two dollars, two million dollars"),
        ('"$2" {amount} <scale>; <scale> = million {m} | <NULL>', "two dollars, two million dollars"),
        ("(1 | 2) mm", "one millimeter, a millimeter, two millimeters"),
        ("(May | room) {a} 3", "may third, may the third, may three, the third of may, third of may, room three"),
        ("call Dr. <name>", "call doctor $name"),
        ('go "-"* 5', "go five"),
        ("open <s> 2 mm | 1", "one, open one two millimeters"),
    ],
)
def test_jsgf_is_read_across_its_structure(rules, expected, tmp_path):
    grammar = loaded(jsgf(tmp_path, f"public <s> = {rules};"), slots=["name"])
    assert set(sentences(grammar)) == set(expected.split(", "))


WORDS = {
    "en": "St. Dr. Louis Main the in May may Jan. 1 2 3rd 21 105 1066 $2 $ 1/2 7:30 million kg hr pm % of cup No.",
    "de": "am der Seite Jahr Mai Dann Menschen kam 1 3. 21. 1984 1984. €",
    "ru": "в к году года мая дом 3 2-х 1984",
}


@pytest.mark.parametrize("seed", range(45))
def test_jsgf_has_the_sentences_of_the_list_of_its_phrases(seed, tmp_path):
    generator = random.Random(seed)
    language = ["en", "en", "en", "de", "ru"][seed % 5]
    places = [generator.sample([*WORDS[language].split(), ""], 5) for _ in range(3)]
    places[seed % 3] = ["1", "21", "3rd" if language == "en" else "1984"]
    choices = [" | ".join(f'"{word}" {{tag}}' if word else "<NULL>" for word in place) for place in places]
    grammar = loaded(
        jsgf(tmp_path, f"public <s> = <a> ({choices[1]}) <b>; <a> = {choices[0]}; <b> = {choices[2]};"), language
    )
    phrases = [" ".join(words) for words in itertools.product(*places)]
    listed, found = set(sentences(loaded(phrases, language))), set(sentences(grammar))
    assert listed <= found
    # In "3 May 21", only JSGF lets the month go with either day.
    assert all({"may", "january"} & set(sentence.split()) for sentence in found - listed)


@pytest.mark.parametrize("is_jsgf", [False, True])
def test_every_reading_costs_what_its_phrase_does(is_jsgf, tmp_path):
    phrases = ["stop", "pay $5.50 on May 3", "room 105"]
    found = sentences(loaded(jsgf(tmp_path, f"public <s> = {' | '.join(phrases)};") if is_jsgf else phrases))
    assert {"pay five fifty on the third of may", "room one oh five"} < set(found)
    assert list(found.values()) == pytest.approx([math.log(3)] * len(found), abs=1e-4)


def test_a_grammar_grows_with_the_sum_of_its_parts(tmp_path):
    def arcs(count):
        numbers = " | ".join(map(str, range(100, 100 + count)))
        names = " | ".join(f"Name{'x' * at}" for at in range(count))
        return loaded(jsgf(tmp_path, f"public <s> = ({names}) ({numbers}) ({names} | kg);")).fst.num_arcs

    assert arcs(90) < 12 * arcs(9)
    assert loaded(["105 and " * 40]).expand(0).num_arcs < 11 * loaded(["105 and " * 4]).expand(0).num_arcs


def test_a_grammar_with_no_room_for_every_reading_keeps_the_usual_ones(monkeypatch, caplog):
    monkeypatch.setattr(network, "MAX_ARCS", 12)
    assert set(sentences(loaded(["room 105", "117 18"]))) == {
        "room one hundred five",
        "one hundred seventeen eighteen",
    }
    assert "only its usual one" in caplog.text


def test_tags_are_found_for_any_reading_and_prefer_the_usual_one(tmp_path):
    rules = 'public <s> = 550 {count} | "5:50" {time} | May {month} 3 {day};'
    graph = compile_graph(tokens=write_tokens(tmp_path), grammar=jsgf(tmp_path, rules))
    said = ["five fifty", "five hundred and fifty", "the third of may"]
    assert [heard(graph, text).tags for text in said] == [["time"], ["count"], ["month", "day"]]


def test_a_rarer_reading_that_the_lexicon_lacks_is_left_out_in_silence(tmp_path, caplog):
    words = ["one", "hundred", "five", "oh"]
    lexicon = write(tmp_path / "lexicon.txt", "".join(f"{word} {' '.join(word)}\n" for word in words))
    graph = compile_graph(tokens=write_tokens(tmp_path), lexicon=lexicon, grammar=["105"])
    assert set(graph.words) == {"<eps>", *words}
    assert not warnings_in(caplog)
