"""Grammars through `compile_graph`, in both engines."""

import math

import pytest

from lvwfst import Decoder, Error, compile_graph
from lvwfst.compiler.recipe import ENGINES, Recipe
from lvwfst.lm.grammar import load_grammar
from tests import oracles
from tests import random_models as models
from tests.formats.checks import warnings_in
from tests.model_files import spelled, write, write_tokens

COMMANDS = "public <s> = (/3/ go | /1/ turn) (left | right) [now];"


def jsgf(folder, rules):
    return write(folder / "g.gram", f"#JSGF V1.0;\ngrammar g;\n{rules}\n")


@pytest.fixture(params=ENGINES)
def compiled(request, tmp_path):
    with models.in_process():
        yield lambda rules, **options: compile_graph(
            tokens=write_tokens(tmp_path), grammar=jsgf(tmp_path, rules), engine=request.param, **options
        )


def heard(graph, text):
    return Decoder(graph, beam=math.inf, acoustic_scale=1, unknown_penalty=3).decode_scores(spelled(text))


def test_sentence_cost_and_why_there_is_none(compiled):
    graph = compiled(COMMANDS)
    assert graph.sentence_cost("turn left") - graph.sentence_cost(["GO", "left"]) == pytest.approx(
        math.log(3), abs=1e-3
    )
    reasons = {"go up": "lacks 'up'", "go": "no sentence ends after 'go'", "go now": "'now' cannot follow 'go'"}
    for sentence, reason in reasons.items():
        with pytest.raises(Error, match=reason):
            graph.sentence_cost(sentence)


def test_an_ambiguous_weighted_grammar_compiles(compiled):
    # The two loops read the same words at different costs, so no deterministic acceptor is equivalent.
    graph = compiled("public <s> = (/9/ a | /1/ b)+ c | (/1/ a | /9/ b)+ d;")
    for sentence, factor in (("a " * 30 + "c", 0.9), ("a " * 30 + "d", 0.1)):
        extra = graph.sentence_cost("a " + sentence) - graph.sentence_cost(sentence)
        assert extra == pytest.approx(
            graph.sentence_cost("a a c") - graph.sentence_cost("a c") + math.log(0.9 / factor), abs=1e-2
        )
    assert heard(graph, "a b a d").text == "a b a d"


def test_speech_that_stops_in_mid_grammar_gives_a_partial_path(compiled, caplog):
    result = Decoder(compiled("public <s> = go to (the kitchen | bed);", reject=False), beam=10).decode_scores(
        spelled("go to")
    )
    assert (result.text, result.reached_final) == ("go to", False)
    assert ["partial path" in warning for warning in warnings_in(caplog)] == [True]


def test_embedded_recursion_stops_at_the_depth_and_says_so(compiled, caplog):
    graph = compiled("public <s> = a <s> b | c;", max_depth=2)
    assert heard(graph, "a a c b b").text == "a a c b b"
    assert "stops at 2 levels" in warnings_in(caplog)[0]
    with pytest.raises(Error, match="cannot follow"):
        graph.sentence_cost("a a a a c b b b b")


def test_other_speech_is_rejected(compiled):
    graph = compiled(COMMANDS)
    assert heard(graph, "turn left now").text == "turn left now"
    assert [(w.word, w.unknown, w.start, w.end) for w in heard(graph, "make some tea").words] == [
        ("<unk>", True, 0, 0.5)
    ]
    assert heard(compiled(COMMANDS, reject=False), "make some tea").text.split()[0] in ("go", "turn")


def test_the_wildcard_takes_any_speech_or_none(compiled, tmp_path):
    compiled("public <s> = <GARBAGE> lights (on {on} | off {off}) <GARBAGE> {rest};").save(tmp_path / "graph")
    found = heard(tmp_path / "graph", "could you turn the lights off now")
    assert [(one.word, one.unknown, one.start) for one in found.words] == [
        ("<unk>", True, 0),
        ("lights", False, 0.76),
        ("off", False, 1.04),
        ("<unk>", True, 1.2),
    ]
    plain = heard(tmp_path / "graph", "lights on")
    assert (found.tags, plain.text, plain.tags) == (["off", "rest"], "lights on", ["on", "rest"])
    with pytest.raises(Error, match="no path for <GARBAGE>"):
        Decoder(tmp_path / "graph", search="tree")


def test_the_wildcard_goes_with_rejection_and_gives_way_to_a_rule_of_its_name(compiled):
    graph = compiled("public <s> = note <GARBAGE> end {note};")
    found = [heard(graph, text) for text in ("note buy milk end", "make some tea")]
    assert [(one.text, one.tags) for one in found] == [("note <unk> end", ["note"]), ("<unk>", [])]
    assert not graph.missing_words
    assert heard(compiled("public <s> = <GARBAGE> go; <GARBAGE> = um | er;"), "er go").text == "er go"


@pytest.mark.parametrize("search", ["static", "tree"])
def test_every_search_gives_the_tags(compiled, search):
    graph = compiled("public <s> = (go {move} | turn {turn}) (left {-1} | right {+1});")
    assert Decoder(graph, search=search).decode_scores(spelled("turn right")).tags == ["turn", "+1"]


def test_written_words_are_read_as_they_are_spoken(compiled):
    assert (
        heard(compiled('public <s> = "Room 12," please | gate 3rd;'), "room twelve please").text == "Room twelve please"
    )


def test_a_word_without_a_pronunciation_is_an_error_until_it_is_added(compiled, tmp_path):
    with pytest.raises(Error, match=r"g\.gram: no pronunciation for 'bøb'.*`add_words`"):
        compiled("public <s> = call bøb;")
    graph = compiled("public <s> = call b2b;", add_words=write(tmp_path / "added.txt", "b2b b t o b\n"))
    assert heard(graph, "call btob").text == "call b2b"


@pytest.mark.parametrize("unknown", ["closed", "rejected"])
@pytest.mark.parametrize("kind", models.KINDS)
def test_the_engines_agree_on_a_grammar_that_loops_and_may_be_empty(kind, unknown, tmp_path):
    grammar = load_grammar(jsgf(tmp_path, "public <s> = (w0 [w1] | /2/ w2 w3* | w0 w4 w5)*;"))
    for seed in range(3):
        units, table, _ = models.problem(seed, kind)
        graphs = [models.build_graph(units, table, grammar, Recipe(engine=engine), unknown) for engine in ENGINES]
        scores = models.scores(seed, units, 20)
        costs = [Decoder(graph, beam=math.inf).decode_scores(scores).cost for graph in graphs]
        assert costs == pytest.approx([oracles.shortest_path(graphs[0].to_fst(), scores)] * 2, abs=2e-3)
