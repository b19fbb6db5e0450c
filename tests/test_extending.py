"""A model family and a search from outside the package, each added by one row."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import soundfile

import lvwfst
from lvwfst import examples, fst
from lvwfst.acoustic.catalog import FAMILIES
from lvwfst.acoustic.family import PRESETS, ModelFamily, ModelLoader, Preset
from lvwfst.acoustic.model import AcousticModel, OnlineScorer
from lvwfst.graph.parts import Network
from lvwfst.search.frame.tables import search_tables
from lvwfst.search.searches import SEARCHES
from lvwfst.search.spec import SearchSpec
from lvwfst.search.static.driver import network_search
from tests import random_models as rm
from tests.cli.workplace import run

RATE, FRAME = 8000, 80
# The model hears the loudness of a frame. Each phone of `rm.hmm_units` has its own.
LEVELS = {"P0": 0.2, "P1": 0.4, "P2": 0.6, "SIL": 0.0, "NOISE": 0.9}
LEXICON = {"up": ["P0 P1 P2"], "down": ["P2 P1 P0"]}


class LoudnessScorer(OnlineScorer):
    def __init__(self, audio, levels):
        super().__init__(audio.sample_rate, RATE)
        self.levels, self.waiting = levels, np.empty(0, np.float32)

    def _score(self, samples, last):
        samples = np.r_[self.waiting, samples]
        whole, self.waiting = np.split(samples, [len(samples) // FRAME * FRAME])
        if len(whole):
            loudness = np.abs(whole).reshape(-1, FRAME).mean(axis=1, keepdims=True)
            yield (-200 * (loudness - self.levels) ** 2).astype(np.float32), 0


class LoudnessModel(AcousticModel):
    family, fingerprint, sample_rate, frame_shift = "loudness", "levels", RATE, FRAME / RATE

    def __init__(self, path):
        self.name, self.num_columns = str(path), len(self.units().names)

    def units(self):
        return rm.hmm_units(0, states=1, context=False)

    def online_scorer(self, audio, scoring, live):
        return LoudnessScorer(audio, np.array([LEVELS[name] for name in self.units().names]))


LOUDNESS = ModelFamily(
    "loudness",
    ModelLoader("a .levels file", lambda path: Path(path).suffix == ".levels", LoudnessModel),
    {"acoustic_scale": 0.7, "word_penalty": 0.0, "unknown_penalty": 0.0},
    dict.fromkeys(PRESETS, Preset(beam=33, max_active=100)),
)


def prepare_free_search(graph, options):
    """The stored network with no weights, so that only the sound counts."""
    finals = np.where(np.isfinite(graph.network.finals), 0, np.inf).astype(np.float32)
    network = Network.of(replace(graph.fst.with_arcs(weight=0), finals=finals))
    tables = search_tables(graph, graph.hmms, options)
    return lambda: network_search(network, tables, options)


def speech(*words):
    phones = ["SIL", *(phone for word in words for phone in (*LEXICON[word][0].split(), "SIL"))]
    return np.repeat([LEVELS[phone] for phone in phones], 5 * FRAME) * np.resize([1, -1], 5 * FRAME * len(phones))


def test_a_model_family_is_one_row(monkeypatch, tmp_path):
    monkeypatch.setitem(FAMILIES, LOUDNESS.name, LOUDNESS)
    monkeypatch.chdir(tmp_path)
    lm = lvwfst.LanguageModel.train(["up down", "down up"])
    lvwfst.compile_graph("toy.levels", lexicon=LEXICON, lm=lm).save("graph")
    soundfile.write("said.wav", speech("down", "up"), RATE)

    assert run(["decode", "graph", "said.wav"]).stdout == "said down up\n"
    assert lvwfst.info("graph")["family"] == "loudness"
    options = lvwfst.Decoder("graph").options
    assert (options["beam"], options["acoustic_scale"]) == (33, 0.7)
    assert [word.start for word in lvwfst.align("graph", "said.wav", "down up").words] == [0.05, 0.25]
    parts = fst.Parts("toy.levels", LEXICON, lm)
    graph = lvwfst.Graph.from_fst(fst.compose(parts.T, fst.compose(parts.L, parts.G)), parts)
    assert lvwfst.Decoder(graph).decode("said.wav").text == "down up"
    for search in SEARCHES.keys() - {"label"}:
        assert lvwfst.Decoder("graph", search=search).decode("said.wav").text == "down up", search

    monkeypatch.delitem(FAMILIES, LOUDNESS.name)
    with pytest.raises(lvwfst.Error, match="loudness"):
        lvwfst.Graph.load("graph")


def test_a_search_is_one_row(monkeypatch, tmp_path):
    monkeypatch.setitem(SEARCHES, "free", SearchSpec("free", prepare_free_search, makes_lattices=False))
    monkeypatch.chdir(tmp_path)
    graph, scores = examples.graph(), examples.scores("on lights")
    graph.save("graph")
    np.savez("scores.npz", one=scores)

    free, static = (lvwfst.Decoder(graph, search=name).decode_scores(scores) for name in ("free", "static"))
    assert static.cost - free.cost == pytest.approx(graph.sentence_cost("on lights"), abs=1e-3)
    assert run(["decode", "graph", "scores.npz", "--search", "free"]).stdout == "one on lights\n"
    assert "free" in lvwfst.info(graph)["searches"]
    found = lvwfst.compare(graph, [scores], text=["on lights"], search="static,free", beam=20, memory=False)
    assert [(row["search"], row["wer"]) for row in found.rows] == [("static", 0), ("free", 0)]
    with pytest.raises(lvwfst.Error, match="search='free' makes no lattices"):
        lvwfst.Decoder(graph, search="free", nbest=2)
