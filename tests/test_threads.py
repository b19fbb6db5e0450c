"""Threads get the results of one thread. tests/threads.sh runs this under ThreadSanitizer, which also sees the races
that change no result. The work is long enough for threads to be in native code at the same time."""

import gc
import random
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import lvwfst
from lvwfst.compiler.recipe import Recipe
from lvwfst.lm.grammar import load_grammar
from lvwfst.search.searches import SEARCHES
from tests import random_models as models
from tests.formats.arpa_samples import random_ngrams, random_sentences
from tests.formats.sphinx_samples import babble, write_model
from tests.kaldi.random_recipes import KINDS, random_recipe
from tests.model_files import write

THREADS, FRAMES = 4, 80
BEAMS = {"beam": 14, "max_active": 300}


def assert_threads_agree(make, use):
    """The threads start together on a new object, so that they also meet where it builds a part at its first use."""
    shared, start = make(), threading.Barrier(THREADS)

    def run(number):
        start.wait()
        return [use(shared, number + turn) for turn in range(2)]

    with ThreadPoolExecutor(THREADS) as pool:
        found = list(pool.map(run, range(THREADS)))
    alone = make()
    expected = [use(alone, number) for number in range(THREADS + 1)]
    assert found == [expected[number : number + 2] for number in range(THREADS)]
    assert expected[0] != expected[1]


def outcome(result):
    return result.text, result.cost, result.lattice and [(one.text, one.cost) for one in result.lattice.nbest(3)]


@pytest.mark.parametrize("context", ["static", "runtime"])
def test_the_direct_compiler(context):
    """A thread takes 64 states at a time, so the graph has over a thousand."""
    units, rng = models.hmm_units(0, phones=6), random.Random(0)
    table = models.lexicon(0, units, size=200, longest=5)
    ngrams = random_ngrams(rng, 3, [list(table), *random_sentences(rng, list(table), 400)])
    lm = models.model_of({ngram: (-probability, -backoff) for ngram, (probability, backoff) in ngrams.items()})
    alone, *threaded = (
        models.build_graph(units, table, lm, Recipe(context=context, jobs=threads)) for threads in (1, 2, THREADS)
    )
    for graph in threaded:
        assert graph.num_states == alone.num_states > 1000
        assert np.array_equal(graph.data.network.arcs, alone.data.network.arcs)


@pytest.mark.parametrize(
    ("search", "kind"),
    [*((name, "chain") for name in SEARCHES if name != "label"), ("static", "skip"), ("static", "pieces")],
)
def test_each_search(search, kind):
    units, table, lm = models.problem(1, kind, order=3, size=30)
    recipe = Recipe(context="runtime" if search == "ci-network" else "static")
    options = BEAMS | {"search": search, "lattices": search != "two-pass"}
    assert_threads_agree(
        lambda: lvwfst.Decoder(models.build_graph(units, table, lm, recipe), **options),
        lambda decoder, seed: outcome(decoder.decode_scores(models.scores(seed, units, FRAMES))),
    )


@pytest.mark.parametrize("static_ngrams", [None, 40])
def test_hotwords_and_a_whole_lm(static_ngrams):
    units, table, lm = models.problem(1, "chain", order=3, size=30)

    def make():
        graph = models.build_graph(units, table, lm, Recipe(static_ngrams=static_ngrams))
        return lvwfst.Decoder(graph, hotwords=["w1 w2", "new"], pronunciations={"new": ["P0 P1"]}, **BEAMS)

    def use(decoder, seed):
        hotwords = [f"w{seed}", "new"] if seed % 2 else None
        return outcome(decoder.decode_scores(models.scores(seed, units, FRAMES), hotwords=hotwords))

    assert_threads_agree(make, use)


def test_slots(tmp_path):
    units, table, _ = models.problem(1, "chain", size=30)
    grammar = load_grammar(write(tmp_path / "g.gram", "public <s> = (w0 <x> | w1 {a} <y>)+;"), slots=["x", "y"])

    def make():
        graph = models.build_graph(units, table, grammar, slots=["x", "y"])
        return lvwfst.Decoder(graph, slots={"x": ["w2"], "y": list(table)}, lattices=True, **BEAMS)

    def use(decoder, seed):
        slots = {"x": [f"w{seed} w3", "w4"]} if seed % 2 else None
        return outcome(decoder.decode_scores(models.scores(seed, units, FRAMES), slots=slots))

    assert_threads_agree(make, use)


def test_audio_with_a_sphinx_model(tmp_path):
    write_model(tmp_path / "model", "tied")
    lexicon = {"ab": ["A B"], "ca": ["C A"]}
    assert_threads_agree(
        lambda: lvwfst.Decoder(lvwfst.compile_graph(tmp_path / "model", lexicon=lexicon, grammar=["ab", "ca ab"])),
        lambda decoder, seed: outcome(decoder.decode(babble(1 + seed / 10), 16000)),
    )


def test_features_with_a_kaldi_model(tmp_path, kaldi_programs):
    """Its search scores each pdf at its first need."""
    folder = random_recipe(tmp_path, KINDS["triphones"], 0).folder
    assert_threads_agree(
        lambda: lvwfst.Decoder(lvwfst.compile_graph(folder / "model", lang=folder / "lang"), lattices=True),
        lambda decoder, seed: outcome(decoder.decode_scores(np.random.default_rng(seed).normal(size=(FRAMES, 3)))),
    )


def test_the_hosts_garbage_collector_is_left_alone(monkeypatch):
    for name in ("disable", "enable", "freeze", "set_threshold"):
        monkeypatch.setattr(gc, name, lambda *_, name=name: pytest.fail(f"gc.{name} was called"))
    graph = lvwfst.compile_graph("en-us", grammar=["call $contact"], slots=["contact"])
    assert lvwfst.Decoder(graph, slots={"contact": ["bob"]}, hotwords=["bob"]).graph.slots == ["contact"]
