"""A filled slot is the same as its values compiled in, for every kind of model and language."""

import itertools
import math
import random
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from lvwfst import Decoder, Error, Graph, LanguageModel, compile_graph, tune
from lvwfst.compiler.language import FstLanguage
from lvwfst.compiler.recipe import Recipe
from lvwfst.formats.fst.arrays import FstParts
from lvwfst.lm.grammar import load_grammar
from lvwfst.lm.ngram_graph import ngram_fst
from tests import random_models as rm
from tests.model_files import LETTERS, spelled, write

EXACT = {"beam": math.inf}
RULES = "public <s> = [w0] <a> (w1 | <b> | <a> <b> w2)* | <b>;"


def phones(units, table, words):
    """As `pronunciations` takes them."""
    return {
        word: {" ".join(units.names[phone] for phone in one): math.exp(-cost) for one, cost in table[word].items()}
        for word in words
    }


def problem(seed, kind):
    """Words w0 to w2 are the language's, and the others only fill slots. One value is the start of another."""
    units = rm.problem(seed, kind)[0]
    table, rng = rm.lexicon(seed, units, 7), random.Random(seed)
    values = {"a": ["w3", "w3 w4", f"w{rng.randrange(7)} w5"], "b": ["w6", "w1"]}
    return units, table, values, phones(units, table, ["w3", "w4", "w5", "w6"])


def grammar_of(folder, text, slots=()):
    return load_grammar(write(folder / "g.gram", f"#JSGF V1.0; grammar g; {text}"), slots=slots)


def definitions(values):
    return " ".join(f"<{name}> = {' | '.join(own)};" for name, own in values.items())


def assert_same(found, expected):
    assert (found.cost, found.reached_final) == (pytest.approx(expected.cost, abs=2e-3), expected.reached_final)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("kind", rm.KINDS)
def test_in_a_grammar_it_costs_what_openfst_makes_of_the_values(seed, kind, tmp_path):
    units, table, values, own = problem(seed, kind)
    graph = rm.build_graph(units, table, grammar_of(tmp_path, RULES, values), slots=list(values))
    whole = rm.build_graph(units, table, grammar_of(tmp_path, RULES + definitions(values)), Recipe(engine="openfst"))
    filled, compiled = Decoder(graph, slots=values, pronunciations=own, **EXACT), Decoder(whole, **EXACT)
    for frames in (12, 25, 40):
        scores = rm.scores(seed + frames, units, frames)
        found = filled.decode_scores(scores)
        assert_same(found, compiled.decode_scores(scores))
        assert found.slots and all(value in values[name] for name, said in found.slots.items() for value in said)
        assert all(f" {value} " in f" {found.text} " for said in found.slots.values() for value in said)


def spliced(lm, values, new_words=None):
    """The LM's G with a path for each value in the place of each arc of its slot, and loops for new words."""
    G, names = ngram_fst(lm, np.array([word[0] != "<" for word in lm.vocabulary])), list(lm.vocabulary)
    names += [f"w{at}" for at in range(7) if f"w{at}" not in names]
    rows, size = [(0, names.index(word) + 1, cost, 0) for word, cost in (new_words or {}).items()], G.num_states
    for source, (label, _, weight, target) in zip(G.sources().tolist(), G.arcs.tolist(), strict=True):
        if not label or names[label - 1][0] != "$":
            rows.append((source, label, weight, target))
            continue
        own = values[names[label - 1][1:]]
        for words in map(str.split, own):
            states = [source, *range(size, size := size + len(words) - 1), target]
            costs = [weight + math.log(len(own)), *[0] * len(words)]
            rows += [(states[at], names.index(word) + 1, costs[at], states[at + 1]) for at, word in enumerate(words)]
    parts, (sources, labels, weights, targets) = FstParts(size), np.array(rows).T
    parts.add(sources, labels, labels, weights, targets)
    parts.finals[: G.num_states] = G.finals
    return FstLanguage("G", ["<s>" if name[0] == "$" else name for name in names], parts.build(G.start))


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("static_ngrams", [None, 0, 15])
@pytest.mark.parametrize("kind", ["chain", "plain", "characters", "pieces"])
def test_in_an_lm_it_costs_what_the_values_spliced_into_g_cost(seed, kind, static_ngrams):
    units, table, values, own = problem(seed, kind)
    lm = rm.lm(seed, ["w0", "w1", "w2", "$a", "$b"], exact=True)
    graph = rm.build_graph(units, table, lm, Recipe(static_ngrams=static_ngrams), slots=list(values))
    options = EXACT | {"word_penalty": 0.7}
    filled = Decoder(graph, slots=values, pronunciations=own, **options)
    compiled = Decoder(rm.build_graph(units, table, spliced(lm, values)), **options)
    for frames in (10, 30):
        scores = rm.scores(seed + frames, units, frames)
        assert_same(filled.decode_scores(scores), compiled.decode_scores(scores))


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("static_ngrams", [None, 0])
@pytest.mark.parametrize("kind", ["chain", "plain", "characters"])
@pytest.mark.usefixtures("no_longer_words")
def test_a_hotword_that_the_lm_lacks_costs_what_a_unigram_would(seed, kind, static_ngrams):
    units, table, _, own = problem(seed, kind)
    lm, hotwords = rm.lm(seed, ["w0", "w1", "w2"], exact=True), {"w3": 4, "w4 w0": 3}
    graph = rm.build_graph(units, table, lm, Recipe(static_ngrams=static_ngrams))
    defaults = graph.data.family.hotwords
    cost, share = defaults.new_words_cost + math.log(2), defaults.new_words_share
    first, second = (min(map(len, table[word])) for word in ("w4", "w0"))
    weights = {"w3": 4 * share, "w4 w0": 3 * (first * share + second) / (first + second)}
    whole = rm.build_graph(units, table, spliced(lm, {}, {"w3": cost, "w4": cost}))
    scores = rm.spoken_scores(seed, units, table, ["w1", "w3", "w4", "w0"], lead=8)
    found = Decoder(graph, hotwords=hotwords, pronunciations=own, **EXACT).decode_scores(scores)
    assert_same(found, Decoder(whole, hotwords=weights, **EXACT).decode_scores(scores))
    assert not found.slots


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("kind", ["chain", "characters"])
def test_hotwords_lattices_and_streams_see_the_values(seed, kind, tmp_path):
    units, table, values, own = problem(seed, kind)
    graph = rm.build_graph(units, table, grammar_of(tmp_path, RULES, values), slots=list(values))
    whole = rm.build_graph(units, table, grammar_of(tmp_path, RULES + definitions(values)))
    options, scores = EXACT | {"nbest": 5, "lattice_beam": 8, "hotwords": {"w3 w4": 1}}, rm.scores(seed, units, 18)
    filled = Decoder(graph, slots=values, pronunciations=own, **options)
    found, expected = filled.decode_scores(scores), Decoder(whole, **options).decode_scores(scores)
    assert [one.cost for one in found.nbest] == pytest.approx([one.cost for one in expected.nbest], abs=3e-3)
    assert found.nbest[0].cost == pytest.approx(found.cost, abs=3e-3)
    stream = filled.stream()
    for chunk in np.split(scores, 6):
        stream.accept_scores(chunk)
    streamed = stream.finish()
    assert (streamed.text, streamed.slots) == (found.text, found.slots)


def test_words_that_may_lack_a_space_keep_their_rule_across_a_slot(tmp_path):
    tokens, values = ["<blk>", "|", *"abc一二"], {"a": ["ab", "一", "c 二"], "b": ["二a", "b"]}
    rules = "public <s> = [a | 一] <a> (b | <b> | 二)*;"
    slotted, whole = (
        compile_graph(tokens=tokens, grammar=write(tmp_path / "g.gram", f"#JSGF V1.0; grammar g; {text}"), slots=slots)
        for text, slots in ((rules, values), (rules + definitions(values), ()))
    )
    assert slotted.data.manifest.recipe.unmarked_starts
    for seed in range(30):
        scores = rm.scores(seed, slotted.data.units, 8)
        assert_same(
            *(one.decode_scores(scores) for one in (Decoder(slotted, slots=values, **EXACT), Decoder(whole, **EXACT)))
        )


@pytest.fixture(scope="module")
def calls(tmp_path_factory):
    folder = tmp_path_factory.mktemp("calls")
    rules = "public <s> = call <contact> {call} [and <contact>] [at <place> {place}] | <contact>;"
    grammar = write(folder / "g.gram", f"#JSGF V1.0; grammar g; {rules}")
    compile_graph(tokens=LETTERS, grammar=grammar, slots=["contact", "<place>"]).save(folder / "graph")
    return Graph.load(folder / "graph")


def test_a_result_has_the_values_as_they_were_given(calls):
    decoder = Decoder(calls, slots={"contact": ["Ada Lovelace", "Dr. No"], "place": ["Room 5"]})
    found = decoder.decode_scores(spelled("call doctor no and ada lovelace at room five"))
    assert found.text == "call doctor no and ada lovelace at room five"
    assert found.slots == {"contact": ["Dr. No", "Ada Lovelace"], "place": ["Room 5"]}
    assert found.to_dict()["slots"] == found.slots and found.to_dict()["tags"] == found.tags == ["call", "place"]
    assert [word.start for word in found.words[:3]] == [0, 0.2, 0.48]
    assert calls.slots == ["contact", "place"] and not calls.missing_words


def test_a_calls_values_last_for_that_call_and_leave_other_slots_alone(calls, tmp_path):
    decoder = Decoder(calls, slots={"contact": ["ada"], "place": ["home"]}, beam=100)
    scores, names = spelled("call bob at home"), write(tmp_path / "names.txt", "# friends\nbob\n\nbob\n")
    assert decoder.decode_scores(scores, slots={"contact": names}).slots == {"contact": ["bob"], "place": ["home"]}
    assert decoder.decode_scores(spelled("call ada at home")).slots["contact"] == ["ada"]
    assert decoder.decode_scores(scores).text == "<unk>"
    assert not decoder.decode_scores(scores, slots={"contact": []}).reached_final


def test_threads_fill_one_decoder_with_values_of_their_own(calls):
    decoder, names = Decoder(calls), ["".join(letters) for letters in itertools.permutations("abcd")]

    def heard(name):
        return decoder.decode_scores(spelled(f"call {name}"), slots={"contact": [name, "z"]}).slots["contact"]

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(heard, names)) == [[name] for name in names]


def test_an_empty_slot_and_a_value_that_cannot_be_said_are_reported(calls, tmp_path, caplog):
    Decoder(calls, slots={"place": write(tmp_path / "none.txt", "# places\n")})
    assert "the slot 'place' stays empty" in caplog.text
    decoder = Decoder(calls, slots={"contact": ["ada", "Ζωή", "..."]})
    assert "cannot say 2 of the values: 'Ζωή', '...'" in caplog.text
    for _ in range(2):
        decoder.decode_scores(spelled("ada"))
    assert caplog.text.count("no values were given for the slot 'place'") == 1


def test_weights_are_tuned_with_the_slots_filled(calls):
    speech, text, slots = {"one": spelled("call ada")}, {"one": "call ada"}, {"contact": ["ada"], "place": []}
    found = tune(calls, speech, text=text, slots=slots, acoustic_scale=[1], word_penalty=[0, 999], beam=math.inf)
    assert [errors.errors for _, errors in found.trials] == [0, 2]


def test_a_grammar_may_be_nothing_but_a_slot(tmp_path):
    compile_graph(tokens=LETTERS, grammar=["$name"], slots="name").save(tmp_path / "graph")
    Graph.load(tmp_path / "graph").verify()
    assert Decoder(tmp_path / "graph").decode_scores(spelled("bob"), slots={"name": ["al", "bob"]}).text == "bob"


def test_a_slot_and_spelled_words_share_an_open_vocabulary():
    lm = LanguageModel.train(["CALL $NAME NOW", "CALL ME"] * 5, order=2)
    decoder = Decoder(compile_graph(tokens=LETTERS, lm=lm, slots=["name"]), slots={"name": ["ada lee"]}, nbest=2)
    found = decoder.decode_scores(spelled("zork call ada lee now"))
    assert found.text == found.nbest[0].text == "ZORK CALL ADA LEE NOW" and found.slots == {"name": ["ada lee"]}
    assert [word.unknown for word in found.words] == [True, False, False, False, False]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"slots": {"contcat": ["a"]}}, "no slot 'contcat'; its slots are 'contact', 'place'"),
        ({"slots": ["contact"]}, "Give a dict"),
        ({"slots": {"contact": [1]}}, "a file or a list of strings"),
        ({"slots": {"contact": ["a" * 1001]}}, r"slots\['contact'\]:1: a slot takes at most"),
        ({"slots": {"contact": "ada"}}, "ada: cannot read"),
        ({"search": "tree"}, "cannot fill slots"),
    ],
)
def test_bad_values_are_refused(calls, options, message):
    with pytest.raises(Error, match=message):
        Decoder(calls, **options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"grammar": ["call me"], "slots": ["name"]}, "no place for 'name'"),
        ({"lm": LanguageModel.train(["call me"]), "slots": ["name"]}, r"text that has the word \$name"),
        ({"grammar": ["call $name"]}, r"no pronunciation for '\$name'.* name a slot"),
        ({"grammar": ["call $name"], "slots": ["name"], "engine": "openfst"}, "needs the direct engine"),
        ({"grammar": ["call $name"], "slots": ["my name"]}, "is no name"),
    ],
)
def test_a_slot_that_cannot_be_compiled_is_refused(options, message):
    with pytest.raises(Error, match=message):
        compile_graph(tokens=LETTERS, **options)


def test_a_graph_with_slots_is_not_exported_without_them(calls, tmp_path):
    with pytest.raises(Error, match="filled only while it is searched"):
        calls.export(tmp_path / "out")
