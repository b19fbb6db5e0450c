"""Recipes written with `lvwfst.fst`, against brute force and `compile_graph`."""

import math

import numpy as np
import pytest
import pywrapfst

import lvwfst
from lvwfst import Decoder, Error, Graph, LanguageModel, Lexicon, examples, fst
from lvwfst.compiler.openfst import parts as parts_module
from tests import oracles
from tests import random_models as rm
from tests.search.test_topologies import MODELS, problem

LEXICON = {"to": ["T UW"], "two": ["T UW"], "tool": ["T UW L"], "go": ["G OW"]}


def optimized(*factors):
    """The textbook recipe, from the right. It is not watched, which saves starting processes."""
    *earlier, L, G = factors
    composed = fst.determinize(fst.compose(L, G), max_memory=math.inf)
    for factor in reversed(earlier):
        composed = fst.compose(factor, composed)
    return fst.push(fst.minimize(fst.determinize(composed, max_memory=math.inf)))


def graph_of(parts):
    return Graph.from_fst(optimized(parts.H, parts.C, parts.L, parts.G), parts)


def exact(graph, scores, **options):
    return Decoder(graph, beam=math.inf, **options).decode_scores(scores)


def acceptor(arcs, finals, outputs=None):
    """From (source, word, cost, target). `outputs` has what each arc writes, if not its word."""
    table, G = pywrapfst.SymbolTable("mine"), pywrapfst.VectorFst()
    table.add_symbol("<eps>")
    G.add_states(1 + max(max(source, target) for source, _, _, target in arcs))
    for at, (source, word, cost, target) in enumerate(arcs):
        labels = table.add_symbol(word), table.add_symbol(outputs[at] if outputs else word)
        G.add_arc(source, pywrapfst.Arc(*labels, cost, target))
    for state in finals:
        G.set_final(state)
    return G.set_start(0).set_input_symbols(table).set_output_symbols(table)


@pytest.fixture
def random_parts(monkeypatch):
    def make(*problem, **options):
        monkeypatch.setattr(parts_module, "load_inputs", lambda given: rm.inputs_of(*problem, **options))
        return fst.Parts()

    return make


@pytest.fixture(scope="module")
def model():
    return lvwfst.load_model("en-us")


@pytest.fixture(scope="module")
def parts(model):
    return fst.Parts(model, LEXICON, LanguageModel.train(["go to two", "two tool"]))


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("kind", rm.KINDS)
def test_a_recipe_finds_the_best_path_and_its_word_times(seed, kind, random_parts):
    units, table, lm = rm.problem(seed, kind, exact=True)
    language, scores = oracles.Ngrams(rm.ngrams(seed, list(table), exact=True)), rm.scores(seed, units, 20)
    expected, parts = oracles.viterbi(units, table, language, scores), random_parts(units, table, lm)
    H, C, L, G = parts.H, parts.C, parts.L, parts.G
    plain = fst.compose(H, fst.compose(C, fst.compose(L, G)))
    for composed in (optimized(H, C, L, G), optimized(C, L, G), optimized(parts.T, L, G), plain):
        result = exact(Graph.from_fst(composed, parts), scores, lattices=True, lattice_beam=3)
        assert result.cost == pytest.approx(expected, abs=2e-3)
        assert result.lattice.best().cost == pytest.approx(expected, abs=2e-3)
    assert oracles.viterbi(units, table, language, scores, timed=result.words) == pytest.approx(expected, abs=2e-3)
    assert exact(graph_of(parts), scores).text == result.text


@pytest.mark.parametrize("name", MODELS)
def test_factoring_finds_hmms_of_any_shape(name, random_parts):
    inputs, scores, expected = problem(2, name)
    assert exact(graph_of(random_parts(*inputs)), scores).cost == pytest.approx(expected, abs=2e-3)


@pytest.mark.parametrize("kind", rm.CTC_KINDS)
def test_a_recipe_keeps_the_path_for_unknown_words(kind, random_parts):
    units, table, lm = rm.problem(1, kind)
    graphs = (
        graph_of(random_parts(units, table, lm, unknown="spelled")),
        rm.build_graph(units, table, lm, None, "spelled"),
    )
    ours, direct = (exact(graph, rm.scores(1, units, 25, spread=8), unknown_penalty=-3) for graph in graphs)
    assert any(word.unknown for word in direct.words)
    assert (ours.words, ours.cost) == (direct.words, pytest.approx(direct.cost, abs=2e-3))


def test_the_textbook_recipe_decodes_an4_as_compile_graph_does(corpora, model, tmp_path):
    lexicon, lm = Lexicon.load(corpora / "an4/an4.dic"), LanguageModel.load(corpora / "an4/an4.lm")
    parts = fst.Parts(model, lexicon, lm)
    H, C, L, G = parts.H, parts.C, parts.L, parts.G
    LG = fst.determinize(fst.compose(L, G))
    HCLG = fst.push(fst.minimize(fst.determinize(fst.compose(H, fst.compose(C, LG)))))
    Graph.from_fst(HCLG, parts).save(tmp_path / "graph")

    speech = sorted((corpora / "an4/audio").iterdir())[::10]
    graphs = Graph.load(tmp_path / "graph"), lvwfst.compile_graph(model, lexicon=lexicon, lm=lm)
    assert graphs[0].num_arcs <= 1.1 * graphs[1].num_arcs
    for ours, direct in zip(*(Decoder(graph, beam=30).decode_many(speech) for graph in graphs), strict=True):
        assert (ours.words, ours.cost) == (direct.words, pytest.approx(direct.cost, abs=0.01))


def test_the_pieces_are_plain_fsts_whose_symbols_chain(parts):
    chain = [parts.H, parts.C, parts.L, parts.G]
    assert all(isinstance(one, pywrapfst.MutableFst) and one.verify() for one in chain)
    composed = parts.G
    for one in chain[-2::-1]:
        composed = pywrapfst.compose(one, composed)  # OpenFst itself checks the tables and the sorting.
    assert Graph.from_fst(composed, parts).sentence_cost("go to") == pytest.approx(
        graph_of(parts).sentence_cost("go to")
    )
    assert {"T_B", "UW_E", "tool"} <= {*parts.L.print().split()}


def test_an_operation_leaves_its_input_as_it_is(parts):
    LG = fst.compose(parts.L, parts.G).arcsort("olabel")
    before = LG.print()
    for operation in (fst.determinize, fst.minimize, fst.push, lambda one: fst.compose(parts.C, one)):
        assert operation(LG).output_symbols().name() == "words"
        assert LG.print() == before


@pytest.mark.parametrize("word_cost", [math.log(4), math.log(2)], ids=["a mass of 1", "infinite mass"])
def test_log_pushing_charges_a_long_word_no_more_than_a_short_one(word_cost):
    """Two equally likely words on a loop, of one arc and of four, each with its cost and label on the last."""
    arcs = [(0, "a", word_cost, 0), (0, "b", 0, 1), (1, "b", 0, 2), (2, "b", 0, 3), (3, "b", word_cost, 0)]
    loop = acceptor(arcs, [], outputs=["short", *["<eps>"] * 3, "long"]).set_final(0, math.log(2))
    pushed = fst.push(loop)
    costs = [[float(arc.weight) for arc in pushed.arcs(state)] for state in pushed.states()]
    np.testing.assert_allclose([*costs[1], *costs[2]], 0, atol=0.02)
    assert costs[0][1] == pytest.approx(math.log(4), abs=0.05)
    assert costs[0][1] + costs[1][0] + costs[2][0] + costs[3][0] == pytest.approx(word_cost, abs=1e-4)


@pytest.mark.parametrize("kind", ["vector", "const"])
def test_a_g_of_the_users_own_has_its_own_numbers_and_costs(kind, model):
    G = acceptor([(0, "two", 1, 1), (0, "go", 2, 1), (1, "<eps>", 0.5, 2), (1, "to", -3, 2), (2, "tool", 0, 2)], [2])
    G = pywrapfst.convert(G, kind)
    for graph in (graph_of(fst.Parts(model, LEXICON, G)), lvwfst.compile_graph(model, lexicon=LEXICON, lm=G)):
        costs = [graph.sentence_cost(text) for text in ("two", "go to", "two to tool tool")]
        np.testing.assert_allclose(costs, [1.5, -1, -2], atol=1e-3)
        with pytest.raises(Error):
            graph.sentence_cost("to")


def test_an_edited_g_composes_like_ours(model, parts):
    G = parts.G.copy()
    for state in G.states():
        arcs = G.mutable_arcs(state)
        for arc in arcs:
            if arc.olabel == G.output_symbols().find("tool"):
                arcs.set_value(pywrapfst.Arc(arc.ilabel, arc.olabel, float(arc.weight) + 2, arc.nextstate))
    plain = graph_of(parts)
    for graph in (Graph.from_fst(optimized(parts.C, parts.L, G), parts), graph_of(fst.Parts(model, LEXICON, G))):
        for text, added in (("go two", 0), ("tool go tool", 4)):
            assert graph.sentence_cost(text) == pytest.approx(plain.sentence_cost(text) + added, abs=2e-3)


def test_a_g_from_pynini_composes():
    import pynini

    words = acceptor([(0, word, 0, 0) for word in ("on", "off", "lights")], [0]).input_symbols()
    with pynini.default_token_type(words):
        G = (pynini.accep("lights") + pynini.union("on", pynini.accep("off", weight=2))).optimize()
    graph = graph_of(fst.Parts(examples.TOKENS, None, G.set_input_symbols(words).set_output_symbols(words)))
    assert graph.sentence_cost("lights off") == pytest.approx(2, abs=1e-3)


def test_a_stored_recipe_graph_takes_hotwords_and_aligns_but_keeps_no_lm(tmp_path):
    graph_of(fst.Parts(examples.TOKENS, None, ["lights on", "lights off"])).save(tmp_path / "graph")
    scores = examples.scores("lights on")
    assert lvwfst.info(tmp_path / "graph", verify=True)["searches"] == ["static"]
    boosted = Decoder(tmp_path / "graph", hotwords=["on"]).decode_scores(scores)
    assert boosted.words == lvwfst.align(tmp_path / "graph", scores, "lights on").words
    with pytest.raises(Error, match="made from an FST"):
        Decoder(tmp_path / "graph", search="tree")


def test_a_g_that_cannot_be_determinized_is_stopped(model):
    G = acceptor([(0, "go", 0, 1), (0, "go", 0, 2), (1, "to", 1, 1), (2, "to", 2, 2), (1, "tool", 0, 3)], [2, 3])
    parts = fst.Parts(model, LEXICON, G)
    with pytest.raises(Error, match=r"cannot be determinized.*cycles of different cost.*max_memory"):
        fst.determinize(fst.compose(parts.L, parts.G), max_memory="100M")
    assert lvwfst.compile_graph(model, lexicon=LEXICON, lm=G).sentence_cost("go to to") == pytest.approx(4)


def test_an_fst_with_two_outputs_for_one_input_is_refused():
    with pytest.raises(Error, match="one input has two different outputs"):
        fst.determinize(acceptor([(0, "go", 0, 1), (0, "go", 0, 1)], [1], outputs=["to", "two"]))


def test_words_that_l_lacks_are_named(parts, caplog):
    G = parts.G.copy()
    words = G.input_symbols().copy()
    new = words.add_symbol("zebra")
    G.add_arc(G.start(), pywrapfst.Arc(new, new, 0, G.start()))
    fst.compose(parts.L, G.set_input_symbols(words).set_output_symbols(words))
    assert "zebra" in caplog.text


def dangling(parts):
    return parts.G.copy().add_arc(0, pywrapfst.Arc(3, 3, 0, 999))


def never_final(G):
    G = G.copy()
    for state in G.states():
        G.set_final(state, math.inf)
    return G


def other_parts():
    return fst.Parts("en-us", LEXICON, ["tool go"])


MISTAKES = {
    "symbols do not match.*renumbers": lambda p: fst.compose(p.L, acceptor([(0, "go", 0, 1)], [1])),
    "symbols do not match.*order": lambda p: fst.compose(p.G, p.L),
    "result is empty": lambda p: fst.compose(p.L, never_final(p.G)),
    "no start state": lambda p: fst.minimize(pywrapfst.VectorFst()),
    "log arcs": lambda p: fst.push(pywrapfst.arcmap(p.G, map_type="to_log")),
    "`first`: .*pywrapfst FST": lambda p: fst.compose("L.fst", p.G),
    "next state 999": lambda p: fst.determinize(dangling(p)),
    "semiring='sum'": lambda p: fst.push(p.G, "sum"),
    "reads phones.*with C": lambda p: Graph.from_fst(fst.compose(p.L, p.G), p),
    "reads words.*with L and C": lambda p: Graph.from_fst(p.G, p),
    "no input symbols": lambda p: Graph.from_fst(optimized(p.C, p.L, p.G).set_input_symbols(None), p),
    "parts that it was composed from": lambda p: Graph.from_fst(optimized(p.C, p.L, p.G), other_parts()),
    "`parts`: ": lambda p: Graph.from_fst(p.G, None),
    "words would be lost": lambda p: Graph.from_fst(
        pywrapfst.arcmap(optimized(p.C, p.L, p.G), map_type="output_epsilon"), p
    ),
    "symbol table": lambda p: fst.Parts("en-us", LEXICON, p.G.copy().set_input_symbols(None).set_output_symbols(None)),
    "accepts no sentence": lambda p: fst.Parts("en-us", LEXICON, acceptor([(0, "go", 0, 1)], [])),
    "too many to draw": lambda p: fst.draw(p.H, "H.dot"),
}


@pytest.mark.parametrize("message", MISTAKES)
def test_a_mistake_gets_an_error_that_says_what_is_wrong(message, parts):
    with pytest.raises(Error, match=message):
        MISTAKES[message](parts)
