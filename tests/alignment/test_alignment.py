import json
import math
from pathlib import Path

import pytest

from lvwfst import Decoder, Error, align
from lvwfst.evaluate import search_errors
from lvwfst.search.searches import SEARCHES
from tests import random_models as rm
from tests.cli.workplace import SENTENCES, refused, run, workplace  # noqa: F401


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("kind", rm.KINDS)
@pytest.mark.parametrize("search", ["static", "tree"])
def test_a_result_scored_as_a_reference_has_its_own_cost(seed, kind, search):
    units, table, lm = rm.problem(seed, kind)
    decoder = Decoder(
        rm.build_graph(units, table, lm), search=search, beam=math.inf, acoustic_scale=0.8, word_penalty=-1
    )
    scores = rm.scores(seed, units, 25)
    result = decoder.decode_scores(scores)
    costs = search_errors.ReferenceScorer(decoder.recognizer).costs("one", result.text.split(), [(scores, 0)])
    assert costs.in_search(SEARCHES[search]) == pytest.approx(result.cost, abs=3e-3)


@pytest.mark.parametrize("kind", rm.KINDS)
def test_alignment_gives_the_decoder_s_word_times_and_each_word_s_phones(kind):
    units = rm.problem(1, kind)[0]
    first = next(iter(rm.lexicon(1, units)["w0"]))[:1]
    table = {word: variants for word, variants in rm.lexicon(1, units).items() if len(next(iter(variants))) > 1}
    table = {word: {next(iter(variants)): 0.0} for word, variants in table.items()} | {"short": {first: 0.0}}
    decoder = Decoder(rm.build_graph(units, table, rm.lm(1, table)), beam=math.inf)
    scores = rm.spoken_scores(1, units, table, list(table))
    result = decoder.decode_scores(scores)
    found = align(decoder.graph, scores, result.text, strict=True)
    assert found.words == list(result.words)
    for word in found.words:
        inside = [phone.word for phone in found.phones if word.start <= phone.start and phone.end <= word.end]
        assert inside == [units.names[phone] for phone in next(iter(table[word.word]))]


def test_each_verdict():
    units = rm.hmm_units(0, states=2)
    table = {"a": {(0, 1): 0.0}, "b": {(2, 1, 0): 0.0}}
    costs = {"<s>": 1, "</s>": 1, "a": 1, "b": 30}
    graph = rm.build_graph(units, table, rm.model_of({(word,): (cost, 0) for word, cost in costs.items()}))
    scores = rm.spoken_scores(0, units, table, ["b"], lead=25)

    def verdict(beam, reference):
        decoder = Decoder(graph, beam=beam)
        result, costs = (
            decoder.decode_scores(scores),
            search_errors.ReferenceScorer(decoder.recognizer).costs("", [reference], [(scores, 0)]),
        )
        return search_errors.verdict(result, result.text == reference, costs.in_search(SEARCHES["static"]))

    found = [verdict(math.inf, "b"), verdict(2, "b"), verdict(math.inf, "a"), verdict(math.inf, "c")]
    assert found == list(search_errors.VERDICTS)


def test_what_cannot_be_aligned_says_why():
    units, table, lm = rm.problem(0)
    graph = rm.build_graph(units, table, lm)
    scores = rm.scores(0, units, 5)
    with pytest.raises(Error, match="one: no pronunciation for 1 of its words: 'zebra'"):
        align(graph, scores, ["w0", "zebra"], id="one", strict=True)
    with pytest.raises(Error, match="too short for its 9 words"):
        align(graph, scores, ["w0"] * 9, strict=True)


@pytest.mark.usefixtures("workplace")
def test_the_command_in_each_format():
    assert run("align graph scores.npz").stdout == run("decode graph scores.npz --format ctm").stdout
    letters = [
        line.split()[-1] for line in run("align graph scores.npz --phones").stdout.splitlines() if line[:3] == "one"
    ]
    assert "".join(letters) == "the|cat|ate"
    lines = list(map(json.loads, run("align graph scores.npz --format json").stdout.splitlines()))
    assert [line["text"] for line in lines] == list(SENTENCES.values())
    assert "-o" in refused("align graph scores.npz --format textgrid", 2)
    run("align graph scores.npz --format TextGrid -o grids")
    fields = [line.strip().partition(" = ") for line in Path("grids/two.TextGrid").read_text().splitlines()]
    starts, ends, texts = ([value for key, _, value in fields if key == name] for name in ("xmin", "xmax", "text"))
    assert "".join(texts).replace('"', "") == "aredhat" + "a|red|hat"
    assert set(starts) - set(ends) == {"0", "0.0"} and len(set(ends) - set(starts)) == 1


@pytest.mark.usefixtures("workplace")
def test_spelled_units_align_words_that_the_lm_lacks():
    Path("text").write_text("one THE CAD ATE\n")
    (line,) = map(json.loads, run("align graph scores.npz --format json").stdout.splitlines())
    assert [(word["word"], "unknown" in word) for word in line["words"]] == [
        ("THE", False),
        ("CAD", True),
        ("ATE", False),
    ]
