"""A damaged Kaldi file gives an error or a result, and never a traceback or a crash."""

import json
import random
import zlib

import numpy as np
import pytest

import lvwfst
from lvwfst.formats.kaldi.phones import read_phone_table
from recipes.benchmarks.kaldi_tools import run
from tests.formats.damage import damaged
from tests.kaldi.random_recipes import KINDS, random_recipe

ROUNDS = 30
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@pytest.fixture(scope="module")
def made(kaldi_programs, tmp_path_factory):
    made = random_recipe(tmp_path_factory.mktemp("recipe"), KINDS["silence probabilities"], 0)
    decode = "latgen-faster-mapped --lattice-beam=3 model/final.mdl graph/HCLG.fst ark:scores.ark"
    run(
        f"{decode} ark:lat.ark; lattice-copy ark:lat.ark ark,t:lat.txt;"
        "lattice-copy --write-compact=false ark:lat.ark ark:plain.ark",
        made.folder,
    )
    return made


def decode(made, graph):
    lattice = lvwfst.Decoder(graph, lattices=True).decode_scores(made.scores["u22"]).lattice
    lattice.determinized()


def compile_and_decode(made):
    decode(made, lvwfst.compile_graph(made.folder / "model", lang=made.folder / "lang", jobs=1))


def import_and_decode(made):
    decode(made, lvwfst.import_graph(made.folder / "graph", transitions=made.folder / "model"))


def rescorer(name):
    def rescore(made):
        lm, reading = made.folder / "lang/lm.arpa", {"words": made.folder / "lang/words.txt"}
        list(lvwfst.rescore(made.folder / name, lm, old_lm=lm, transitions=made.folder / "model", **reading))

    return rescore


def seen_outcomes(path, use, repair=lambda: None, rounds=ROUNDS):
    sound, rng, seen = path.read_bytes(), random.Random(0), set()
    for content in [*(damaged(sound, rng) for _ in range(rounds)), sound]:
        path.unlink()
        path.write_bytes(content)
        repair()
        try:
            use()
            seen.add("valid")
        except lvwfst.Error as error:
            assert "\n" not in str(error) and content is not sound
            seen.add("refused")
    return seen


@pytest.mark.parametrize(
    ("name", "use"),
    [
        *((f"model/{name}", compile_and_decode) for name in ("tree", "final.mdl")),
        *((f"lang/{name}", compile_and_decode) for name in ("L_disambig.fst", "G.fst", "phones.txt")),
        *(
            (name, import_and_decode)
            for name in ("graph/HCLG.fst", "model/final.mdl", "graph/phones/word_boundary.int")
        ),
        *((name, rescorer(name)) for name in ("lat.ark", "lat.txt", "plain.ark")),
    ],
)
def test_a_damaged_file(made, name, use):
    assert seen_outcomes(made.folder / name, lambda: use(made)) == {"valid", "refused"}


@pytest.mark.parametrize(("binary", "text"), [("tree", "tree.txt"), ("final.mdl", "trained.mdl")])
def test_a_damaged_text_model(made, binary, text):
    path = made.folder / "model" / binary
    sound = path.read_bytes()
    path.write_bytes(path.with_name(text).read_bytes())
    assert seen_outcomes(path, lambda: compile_and_decode(made)) == {"valid", "refused"}
    path.write_bytes(sound)


def test_a_stored_graph_with_damaged_parts_and_fitting_checksums(made, tmp_path):
    folder = tmp_path / "graph"
    lvwfst.compile_graph(made.folder / "model", lang=made.folder / "lang").save(folder)
    manifest, seen = json.loads((folder / "manifest.json").read_text()), set()

    def use():
        graph = lvwfst.Graph.load(folder)
        with np.errstate(all="ignore"):
            decode(made, graph)
            lvwfst.Decoder(graph, search="tree").decode_scores(made.scores["u22"])
            graph.export(tmp_path / "exported")

    def fit_checksums():
        for name, entry in manifest["arrays"].items():
            entry["crc32"] = zlib.crc32((folder / f"{name}.bin").read_bytes())
        (folder / "manifest.json").write_text(json.dumps(manifest))

    for name in manifest["arrays"]:
        if name.startswith(("context.", "transitions.", "phone_table.", "word_table.")) or "_" in name:
            seen |= seen_outcomes(folder / f"{name}.bin", use, fit_checksums, rounds=6)
    assert seen == {"valid", "refused"}


def test_an_empty_list_of_silences_counts_as_none(tmp_path):
    names = ["<eps>", "SIL", *(stem + suffix for stem in ("SIL", "A") for suffix in ("_B", "_E", "_I", "_S"))]
    (tmp_path / "phones.txt").write_text("".join(f"{name} {number}\n" for number, name in enumerate(names)))
    (tmp_path / "phones").mkdir()
    (tmp_path / "phones" / "silence.csl").touch()
    assert read_phone_table(tmp_path / "phones.txt").is_silence.tolist() == [0] + [1] * 5 + [0] * 4
