"""Numbers that a model spells out, written in digits."""

import json
import random
import string

import numpy as np
import pytest
from num2words import num2words

from lvwfst import Decoder, Error, Word, compile_graph
from lvwfst.base.word import text_of
from lvwfst.text.digits import with_digits
from tests.cli.workplace import run
from tests.model_files import spelled

LETTERS = ["<pad>", "|", *string.ascii_lowercase, "'"]


def in_digits(text, language="en"):
    words = [Word(word, at, at + 0.9) for at, word in enumerate(text.split())]
    return text_of(with_digits(words, language)[0])


@pytest.fixture(scope="module")
def graph():
    return compile_graph(tokens=LETTERS, lm="none")


@pytest.mark.parametrize(
    ("spoken", "written"),
    [
        ("it costs twenty five dollars", "it costs 25 dollars"),
        ("SET IT TO FIVE", "SET IT TO 5"),
        ("a hundred and five days", "105 days"),
        ("three point one four", "3.14"),
        ("the twenty first of may", "the 21st of may"),
        ("in nineteen eighty four", "in 1984"),
        ("in nineteen oh five", "in 1905"),
        ("fifteen twenty minutes", "15 20 minutes"),
        ("between three thousand and four thousand", "between 3000 and 4000"),
        ("two hundred and three hundred", "200 and 300"),
        ("four hundred and fifty thousand", "450000"),
        ("a thirty second timer", "a 30 second timer"),
        ("One, five, two.", "1, 5, 2."),
        ("dial one two three", "dial 1 2 3"),
        ("no one three years ago", "no one 3 years ago"),
        ("Twenty-five, (thirty six).", "25, (36)."),
        ("twenty. Five", "20. 5"),
    ],
)
def test_numbers_become_digits(spoken, written):
    assert in_digits(spoken) == written


@pytest.mark.parametrize(
    "text",
    [
        "one of them said no one came",
        "wait a second",
        "the first one",
        "one third of the two of us",
        "thousands of people and a few hundred more",
        "half a million",
        "oh one of them",
        "at one point two men came",
    ],
)
def test_words_that_are_not_meant_as_numbers_stay(text):
    assert in_digits(text) == text


@pytest.mark.parametrize("language", ["en", "de", "es", "fr", "nl", "pt"])
def test_what_num2words_says_comes_back_as_its_number(language):
    for value in random.Random(0).sample(range(20, 100_000), 30):
        assert in_digits(num2words(value, lang=language).replace(",", ""), language) == str(value)


@pytest.mark.parametrize(
    ("language", "text"), [("de", "ein hund gibt acht"), ("fr", "un livre neuf"), ("it", "sei tu")]
)
def test_articles_and_other_senses_stay(language, text):
    assert in_digits(text, language) == text


@pytest.mark.parametrize(("language", "text"), [("it", "ventuno"), ("da", "enogtyve")])
def test_the_other_languages_have_digits(language, text):
    assert in_digits(text, language) == "21"


def test_no_number_spans_a_pause():
    assert text_of(with_digits([Word("twenty", 0, 1), Word("five", 2, 3)], "en")[0]) == "20 5"


def test_the_text_changes_and_the_words_stay(graph):
    scores = spelled("take twenty five now", LETTERS)
    plain = Decoder(graph).decode_scores(scores)
    result = Decoder(graph, digits=True, nbest=2).decode_scores(scores)
    assert result.text == "take 25 now"
    assert result.nbest[0].text == "take 25 now"
    assert result.words == plain.words
    assert [word.written for word in result.words] == ["take", "25", "", "now"]
    assert [word.written for word in plain.words] == ["take", "twenty", "five", "now"]
    assert "written" not in plain.to_dict()["words"][0]


@pytest.mark.parametrize("seed", range(10))
def test_a_stream_settles_a_number_only_once_it_is_over(graph, seed):
    words = ["a", "hundred", "and", "five", "twenty", "one", "no", "oh", "point", "nineteen", "go", "go", "at", "half"]
    scores = spelled(" ".join(random.Random(seed).choices(words, k=60)) + " go go go go go ", LETTERS)
    stream = Decoder(graph, digits=True).stream()
    partials = [stream.accept_scores(chunk) for chunk in np.array_split(scores, 150)]
    result = stream.finish()
    settled = [word.written for word in partials[-1].settled]
    assert len(settled) >= 60
    assert settled == [word.written for word in result.words[: len(settled)]]
    assert partials[-1].text == result.text


def test_every_format_has_the_digits(graph, tmp_path):
    graph.save(tmp_path / "graph")
    np.save(tmp_path / "one.npy", spelled("take twenty five now", LETTERS))

    def output(format):
        return run(["decode", tmp_path / "graph", tmp_path / "one.npy", "--digits", "--format", format]).stdout

    assert output("text") == "one take 25 now\n"
    assert output("trn") == "take 25 now (one)\n"
    assert output("srt").splitlines()[2] == "take 25 now"
    words = json.loads(output("json"))["words"]
    rows = [row.split() for row in output("ctm").splitlines()]
    assert [row[4] for row in rows] == ["take", "25", "now"]
    assert float(rows[1][2]) + float(rows[1][3]) == pytest.approx(words[2]["end"])


@pytest.mark.parametrize(("language", "told"), [("pl", "this graph's is pl"), ("none", "is not known")])
def test_a_language_without_digits_is_refused_at_once(language, told):
    graph = compile_graph(tokens=LETTERS, lm="none", text_language=language)
    with pytest.raises(Error, match=told):
        Decoder(graph, digits=True)
