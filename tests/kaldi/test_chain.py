"""A chain model gets the scales that Kaldi's recipes give it, and its network's frame rate."""

import math
import shutil

import pytest

import lvwfst
from recipes.benchmarks.kaldi_tools import run
from tests.kaldi.random_recipes import BAKIS, CHAIN, OLD_CHAIN, Kind, random_recipe
from tests.kaldi.recipe import assert_same_paths, kaldi_best_paths
from tests.kaldi.test_exchange import mkgraph

pytestmark = pytest.mark.usefixtures("kaldi_programs")


@pytest.fixture(params=[CHAIN, OLD_CHAIN], ids=["chain", "old chain"])
def made(request, tmp_path):
    """Its model is a GMM with one Gaussian for each pdf, as build_tree.sh leaves."""
    made = random_recipe(tmp_path, Kind((2, 1), (request.param, request.param), scales=(1.0, 1.0)), 0)
    (tmp_path / "model/frame_subsampling_factor").unlink(missing_ok=True)
    return made


def add_network(made, name, factor):
    (made.folder / name).mkdir()
    shutil.copy(made.folder / "model/tree", made.folder / name)
    (made.folder / name / "frame_subsampling_factor").write_text(f"{factor}\n")


def kaldis_paths(made, graph="graph"):
    decode = (
        f"latgen-faster-mapped --beam=1000 --acoustic-scale=1 model/final.mdl {graph}/HCLG.fst ark:scores.ark ark:-"
    )
    return kaldi_best_paths(decode, made.folder / "graph/words.txt", made.folder, 1)


def test_a_trees_folder_gives_the_recipes_paths_at_its_networks_rate(made):
    add_network(made, "tdnn", 4)
    add_network(made, "of another tree", 2)
    (made.folder / "of another tree/tree").write_text("other")
    model = made.folder / "model"
    compiled = lvwfst.compile_graph(model, lang=made.folder / "lang")
    for graph in (compiled, lvwfst.import_graph(made.folder / "graph", transitions=model)):
        assert graph.frame_shift == pytest.approx(0.04)
        results = list(lvwfst.Decoder(graph, beam=math.inf).decode_many(made.scores, jobs=1))
        assert_same_paths(results, kaldis_paths(made), scale=1, tolerance=0.05)


@pytest.mark.parametrize("factors", [[], [3, 4]], ids=["no network", "networks that differ"])
def test_an_unknown_frame_rate_is_asked_for(made, factors):
    for factor in factors:
        add_network(made, f"tdnn{factor}", factor)
    model, lang = made.folder / "model", made.folder / "lang"
    with pytest.raises(lvwfst.Error, match="Give `frame_shift`"):
        lvwfst.compile_graph(model, lang=lang)
    with pytest.raises(lvwfst.Error, match="Give `frame_shift`"):
        lvwfst.import_graph(made.folder / "graph", transitions=model)
    graph = lvwfst.compile_graph(model, lang=lang, frame_shift=0.03)
    assert graph.frame_shift == 0.03
    assert graph.defaults["acoustic_scale"] == 1
    assert "chain tree" in repr(lvwfst.load_model(model))


def test_our_mkgraph_needs_neither_the_frame_rate_nor_the_scale(made):
    mkgraph(made.folder / "lang", made.folder / "model", made.folder / "ours")
    ours, theirs = kaldis_paths(made, "ours"), kaldis_paths(made)
    assert [path.graph for path in ours.values()] == pytest.approx([path.graph for path in theirs.values()], abs=0.02)


def test_a_trees_gmm_scores_no_features(made):
    add_network(made, "tdnn", 3)
    with pytest.raises(lvwfst.Error, match="only served to build"):
        lvwfst.load_model(made.folder / "model").prepare_for_audio()


def test_a_network_is_a_chain_model_by_its_topology(made):
    run("copy-transition-model model/final.mdl model/network.mdl", made.folder)
    graph = lvwfst.compile_graph(made.folder / "model/network.mdl", lang=made.folder / "lang")
    assert graph.frame_shift == pytest.approx(0.03)
    assert graph.defaults["acoustic_scale"] == 1


def test_an_ordinary_gmm_beside_a_subsampled_network_stays_one(tmp_path):
    made = random_recipe(tmp_path, Kind((2, 1), (BAKIS, BAKIS)), 0)
    add_network(made, "tdnn", 3)
    graph = lvwfst.compile_graph(tmp_path / "model", lang=tmp_path / "lang")
    assert graph.frame_shift == 0.01
    assert graph.defaults["acoustic_scale"] == 0.1
