"""A damaged graph gives an error or a valid result, even where its checksums have been made to fit.

These are a few rounds for each kind of graph. The fuzz targets graph-arrays and graph-manifests go on from there.
"""

import copy
import json
import math
import random
import zlib
from dataclasses import replace

import numpy as np
import pytest

from lvwfst import Decoder, Error, G2p, Graph, LanguageModel, Lexicon, compile_graph
from lvwfst.compiler.assemble import assemble
from lvwfst.compiler.recipe import Recipe
from lvwfst.compiler.stages import StageLog
from lvwfst.formats.fst.arrays import ARC
from lvwfst.graph.parts import StoredG2p, StoredLexicon
from lvwfst.lm.grammar import load_grammar
from lvwfst.lm.loading import load_lm
from tests import random_models as models
from tests.formats.arpa_samples import random_ngrams
from tests.formats.damage import damaged
from tests.formats.kenlm_samples import write_probing
from tests.model_files import write

ODD_VALUES = [None, True, -1, 0, 1, 2**31, 2**64, 0.5, 1e308, math.nan, math.inf, "", "x", "|u1", [], [0], [-1, -4], {}]


class Stored:
    def __init__(self, kind, folder):
        units, table, language = models.problem(2, kind if kind in models.KINDS else "chain")
        if kind == "probing":
            ngrams = random_ngrams(random.Random(0), 3, [list(table), ["w0", "w1", "w0"]])
            language = load_lm(write_probing(folder / "lm.bin", ngrams))
        if kind in ("grammar", "nested"):
            language = load_grammar(write(folder / "g.gram", "#JSGF V1.0; grammar g; public <s> = w0 [<s>] w1 | w2;"))
        self.lists = (
            {"hotwords": ["new"], "pronunciations": {"new": ["P0 P1"]}} if kind in ("chain", "whole LM") else {}
        )
        if kind == "slots":
            rules, self.lists = "public <s> = w0 {a} <x> [w1 <x>] {b};", {"slots": {"x": ["w1", "w0 w1"]}}
            language = load_grammar(write(folder / "g.gram", f"#JSGF V1.0; grammar g; {rules}"), slots=["x"])
        recipe = Recipe(engine="openfst", skip=["factor"]) if kind == "unfactored" else Recipe()
        recipe = Recipe(context="runtime") if kind == "runtime" else recipe
        recipe = Recipe(static_ngrams=20) if kind == "whole LM" else recipe
        self.searches = {
            "chain": ["tree", "single-tree", "two-pass"],
            "characters": ["linear"],
            "nested": ["tree"],
            "whole LM": ["tree"],
        }.get(kind, [])
        self.is_static, self.exports = kind != "runtime", kind not in ("runtime", "whole LM", "probing", "slots")
        self.folder, self.scores = folder / "graph", models.scores(0, units, 12)
        unknown = {"characters": "spelled", "grammar": "rejected"}.get(kind, "closed")
        inputs = models.inputs_of(units, table, language, unknown, self.lists.get("slots", ()))
        if kind == "slots":
            lexicon = StoredLexicon.of(Lexicon({"ab": ["P0 P1"], "ba": ["P1 P0"]}).data)
            model = StoredG2p(G2p.train({"a": ["P0"], "b": ["P1"]}).to_bytes())
            inputs = replace(inputs, later_words={"source_lexicon": lexicon, "added_lexicon": lexicon, "g2p": model})
            self.lists["slots"]["x"] += ["ab", "bba"]
        self.has_token_lm = kind == "token LM"
        if self.has_token_lm:
            lm = LanguageModel.train(["o n | n o", "n o | o w n"])
            compile_graph(tokens=["<blk>", *"|now"], lm=lm).save(self.folder)
            self.scores, self.exports = np.random.default_rng(0).normal(size=(12, 5)), False
        elif kind == "folded":
            lm = LanguageModel.train(["w0 w1", "w1 $x w0"], 2)
            compile_graph(tokens=["<blk>", "▁W", "▁w", "0", "1", "."], lm=lm, slots=["x"]).save(self.folder)
            self.lists = {"hotwords": ["W1"], "slots": {"x": ["w01"]}, "pronunciations": {"w01": ["▁W 1 1"]}}
            self.scores = 5 * np.random.default_rng(0).normal(size=(6, 6))
            self.exports = False
        else:
            with models.in_process():
                Graph(assemble(inputs, recipe, StageLog())).save(self.folder)
        self.manifest = json.loads((self.folder / "manifest.json").read_text())

    def read(self, name):
        return (self.folder / f"{name}.bin").read_bytes()

    def write(self, name, data, repair=True):
        # A new file, since the last one may still be mapped.
        (self.folder / f"{name}.bin").unlink()
        (self.folder / f"{name}.bin").write_bytes(data)
        if repair:
            self.manifest["arrays"][name]["crc32"] = zlib.crc32(data)
        write(self.folder / "manifest.json", json.dumps(self.manifest))

    def errors(self):
        """What each use of the graph has to say, or None."""
        try:
            graph = Graph.load(self.folder)
        except Error as error:
            return {"load": str(error)}
        uses = {
            "decode": lambda: Decoder(graph, beam=math.inf).decode_scores(self.scores).to_dict(),
            "pruned": lambda: Decoder(graph, beam=8, max_active=10).decode_scores(self.scores).to_dict(),
            "verify": graph.verify,
            "inspect": lambda: (graph.arcs(0), graph.missing_words),
        }
        if self.lists:
            uses["filled"] = lambda: Decoder(graph, beam=math.inf, **self.lists).decode_scores(self.scores).to_dict()
        if self.is_static and not graph.slots and not self.has_token_lm:
            uses["sentence_cost"] = lambda: graph.sentence_cost("w0 w1")
        if self.exports:
            uses["to_fst"] = graph.to_fst
        for search in self.searches:
            uses[search] = lambda search=search: Decoder(graph, search=search, beam=20).decode_scores(self.scores)
        errors = dict.fromkeys(uses)
        for name, use in uses.items():
            try:
                use()
            except Error as error:
                errors[name] = str(error)
                assert "\n" not in str(error)
        return errors


@pytest.fixture(
    params=[
        "chain",
        "skip",
        "characters",
        "grammar",
        "nested",
        "runtime",
        "unfactored",
        "whole LM",
        "probing",
        "slots",
        "token LM",
        "folded",
    ]
)
def stored(request, tmp_path):
    stored = Stored(request.param, tmp_path)
    assert not any(stored.errors().values())
    return stored


def test_checksums_notice_a_change_in_any_array(stored):
    for name in stored.manifest["arrays"]:
        if sound := stored.read(name):
            stored.write(name, sound[:-1] + bytes([sound[-1] ^ 1]), repair=False)
            assert any("checksum" in (error or "") for error in stored.errors().values()), name
            stored.write(name, sound)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_damaged_arrays_with_fitting_checksums(stored):
    rng, seen = random.Random(0), set()
    for name in stored.manifest["arrays"]:
        sound = stored.read(name)
        for _ in range(
            12 if name.startswith(("network", "whole_lm", "pruned_lm", "token_lm", "slots.arcs", "slots.index")) else 2
        ):
            stored.write(name, (damaged(sound, rng) + sound)[: len(sound)])
            seen.add(any(stored.errors().values()))
        stored.write(name, sound)
    assert seen == {True, False}


def places_in(value):
    for key in value if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ():
        yield value, key
        yield from places_in(value[key])


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_a_damaged_manifest(stored):
    rng, seen = random.Random(0), set()
    for _ in range(60):
        manifest = copy.deepcopy(stored.manifest)
        # The list of arrays is long and uniform, so it gets only a share of the rounds.
        in_arrays = rng.random() < 0.3
        parts = manifest["arrays"] if in_arrays else {key: manifest[key] for key in manifest if key != "arrays"}
        holder, key = rng.choice(list(places_in(parts)))
        holder[key] = rng.choice(ODD_VALUES)
        if rng.random() < 0.1:
            del holder[key]
        write(
            stored.folder / "manifest.json",
            json.dumps(manifest if in_arrays else parts | {"arrays": manifest["arrays"]}),
        )
        seen.add(any(stored.errors().values()))
    assert seen == {True, False}


def test_a_wildcard_that_the_grammar_lacks(tmp_path):
    stored = Stored("slots", tmp_path)
    stored.manifest["recipe"]["has_wildcard"] = True
    write(stored.folder / "manifest.json", json.dumps(stored.manifest))
    errors = stored.errors()
    for use in ("filled", "verify"):
        assert "damaged: its grammar lacks <GARBAGE>" in errors[use]


@pytest.mark.parametrize("weight", [-1, 0, 1])
def test_a_cycle_of_input_epsilons_is_named_and_never_hangs(stored, weight):
    arcs, index = (
        np.frombuffer(stored.read("network.arcs"), ARC).copy(),
        np.frombuffer(stored.read("network.index"), "u4").copy(),
    )
    arcs[0], index[1] = (0, 0, weight, 0), max(index[1], 1)
    stored.write("network.arcs", arcs.tobytes())
    stored.write("network.index", index.tobytes())
    errors = stored.errors()
    assert "cycle of input epsilons" in errors["verify"]
    assert weight >= 0 or "cycle" in errors["decode"]


@pytest.mark.parametrize("field", ["ilabel", "olabel", "next"])
def test_a_number_outside_its_table_is_named(stored, field):
    arcs = np.frombuffer(stored.read("network.arcs"), ARC).copy()
    arcs[field] = 10**6
    stored.write("network.arcs", arcs.tobytes())
    errors = stored.errors()
    uses = ("decode", "verify", "to_fst", "sentence_cost")
    assert all("outside" in errors[use] for use in uses if use in errors), errors
