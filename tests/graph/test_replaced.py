"""Graphs and models that are moved, or replaced by others of the same name."""

import json
import os
import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest

import lvwfst
from lvwfst import Decoder, Error, Graph, compile_graph
from lvwfst.base.built_in import built_in_path
from lvwfst.base.files import disk, drafts
from lvwfst.graph import storage
from tests.acoustic import onnx_samples
from tests.model_files import LETTERS, spelled

NOISE = np.random.default_rng(0).normal(0, 0.1, 32000).astype(np.float32)


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def graph_for(*phrases):
    return compile_graph(tokens=LETTERS, grammar=phrases)


def network(folder, **settings):
    Path(folder).mkdir(parents=True, exist_ok=True)
    onnx_samples.nemo(Path(folder), **settings)
    return folder


def heard(graph, **options):
    return Decoder(graph, **options).decode(NOISE, 16000)


def stored_name(graph):
    return json.loads(Path(graph, "manifest.json").read_text())["model"]["name"]


def writable_copy(source, target):
    shutil.copytree(source, target, copy_function=shutil.copyfile)
    for folder, _, _ in os.walk(target):
        os.chmod(folder, 0o755)


@pytest.mark.parametrize("swaps", [True, False])
@pytest.mark.parametrize("files_before", [0, 1, 5, 12])
def test_a_graph_that_is_replaced_while_it_loads_is_whole(files_before, swaps, monkeypatch):
    """The two have arrays of the same sizes, so that only their content tells a mixture."""
    graph_for("cat").save("graph")
    new, map_file, mapped = graph_for("act"), storage.map_file, []

    def replace_in_between(path):
        if len(mapped) == files_before:
            new.save("graph")
        mapped.append(path)
        return map_file(path)

    monkeypatch.setattr(storage, "map_file", replace_in_between)
    if not swaps:
        monkeypatch.setattr(disk, "swap", lambda *_: False)
    loaded = Graph.load("graph")
    loaded.verify()
    assert list(loaded.words) == ["<eps>", "act"]


def test_a_graph_loads_while_it_lies_aside(monkeypatch):
    graph_for("cat").save("graph")
    set_aside, seen = drafts.set_aside, []

    def load_in_between(*arguments):
        set_aside(*arguments)
        seen.append(Graph.load("graph"))

    monkeypatch.setattr(disk, "swap", lambda *_: False)
    monkeypatch.setattr(drafts, "set_aside", load_in_between)
    graph_for("act").save("graph")
    seen[0].verify()
    assert list(seen[0].words) == ["<eps>", "cat"]


def test_a_pickled_graph_is_the_same_graph_or_refuses():
    graph_for("cat").save("graph")
    graph = Graph.load("graph")
    early = pickle.dumps(graph)
    graph_for("act").save("graph")
    assert list(pickle.loads(pickle.dumps(graph)).words) == ["<eps>", "cat"]
    with pytest.raises(Error, match="has been replaced"):
        pickle.loads(early)


def test_a_pickled_decoder_has_its_options_and_lists():
    compile_graph(tokens=LETTERS, grammar=["$pet", "cat", "cot"], slots=["pet"]).save("graph")
    Path("hot.txt").write_text("cot :20")
    lists = {"hotwords": "hot.txt", "slots": {"pet": ["Tom"]}, "pronunciations": {"Tom": "a c t"}}
    decoder = Decoder("graph", nbest=2, word_penalty=1.5, **lists)
    Path("hot.txt").write_text("cat :20")
    decoder.graph.data.packed.save_defaults(decoder.graph.defaults | {"acoustic_scale": 9.0})
    other = pickle.loads(pickle.dumps(decoder))
    assert other.options == decoder.options
    close = np.logaddexp(spelled("cat"), spelled("cot") - 0.5)
    for scores, text in ((spelled("act"), "Tom"), (close, "cot")):
        assert other.decode_scores(scores) == decoder.decode_scores(scores)
        assert other.decode_scores(scores).text.lower() == text.lower()


def test_a_pickled_decoder_has_its_model_or_refuses():
    compile_graph(network("model"), lm="none").save("graph")
    decoder = Decoder("graph", model=network("other", seed=1, factor=8))
    unhashed, pickled = Decoder("graph", model="other"), pickle.dumps(decoder)
    Path("other/hyp.txt").write_text("No part of the model")
    assert pickle.loads(pickled).decode(NOISE, 16000) == decoder.decode(NOISE, 16000) != heard("graph")
    network("other", seed=2, factor=8)
    with pytest.raises(Error, match="no longer the model"):
        pickle.loads(pickled)
    with pytest.raises(Error, match="changed since it was loaded"):
        pickle.dumps(unhashed)


def test_tuning_reaches_neither_an_earlier_pickle_nor_a_later_graph():
    def tune(graph):
        lvwfst.tune(graph, {"u": spelled("cat")}, text={"u": "cat"}, word_penalty=[7], save=True)

    graph_for("cat").save("graph")
    graph = Graph.load("graph")
    before, pickled = dict(graph.defaults), pickle.dumps(graph)
    tune("graph")
    assert Graph.load("graph").defaults["word_penalty"] == 7
    assert pickle.loads(pickled).defaults == before
    graph_for("act").save("graph")
    with pytest.raises(Error, match="has been replaced"):
        tune(graph)
    assert Graph.load("graph").defaults == before


@pytest.mark.parametrize("model", ["ctc", "ctc/model.onnx", "sphinx"])
def test_a_project_can_move(model, tmp_path, monkeypatch):
    network("secret/ctc")
    writable_copy(built_in_path("model"), "secret/sphinx")
    language = {"grammar": ["yes"], "lexicon": {"yes": "Y EH S"}} if model == "sphinx" else {"lm": "none"}
    compile_graph(f"secret/{model}", **language).save("elsewhere")
    Graph.load("elsewhere").save("secret/graphs/one")
    expected = heard("secret/graphs/one")
    assert stored_name("secret/graphs/one") == f"../../{model}"
    os.renames("secret", "deeper/moved")
    os.symlink("deeper/moved/graphs/one", "link")
    monkeypatch.chdir("deeper")
    assert heard("moved/graphs/one") == expected
    assert heard(tmp_path / "link") == expected


def test_a_graph_that_moves_alone_asks_for_its_model():
    compile_graph(network("project/model"), lm="none").save("project/graph")
    expected = heard("project/graph")
    os.rename("project/graph", "graph")
    with pytest.raises(Error, match="Move the two together, or name the model with `model`"):
        heard("graph")
    assert heard("graph", model="project/model") == expected


def test_the_absolute_path_of_format_2_still_serves(tmp_path):
    compile_graph(network("model"), lm="none").save("graph")
    expected, manifest = heard("graph"), json.loads(Path("graph/manifest.json").read_text())
    manifest["model"]["name"] = str(tmp_path / "model")
    Path("graph/manifest.json").write_text(json.dumps(manifest | {"version": 2}))
    os.renames("graph", "far/away")
    assert heard("far/away") == expected
    Graph.load("far/away").save("far/again")
    assert stored_name("far/again") == "../../model"


def test_a_kaldi_graph_takes_the_short_way_to_its_model(corpora):
    """A recipe's exp is often a link to another disk."""
    writable_copy(corpora / "kaldi/exp/tri1", "disk/tri1")
    os.mkdir("recipe")
    os.symlink("../disk", "recipe/exp")
    graph = lvwfst.import_graph("recipe/exp/tri1/graph")
    for place, way in (("recipe/graph", "../exp/tri1"), ("recipe/exp/tri1/ours", "..")):
        graph.save(place)
        assert stored_name(place) == way
        assert os.path.samefile(Graph.load(place).model, "disk/tri1")


def test_a_replaced_network_gives_its_own_times_or_a_refusal():
    compile_graph(network("model"), lm="none").save("graph")
    network("model", seed=1)
    assert heard("graph") == heard(compile_graph("model", lm="none"))
    network("model", factor=8)
    with pytest.raises(Error, match=r"a frame every 0\.08 s, not 0\.04 s"):
        heard("graph")
    assert heard("graph", model="model") == heard(compile_graph("model", lm="none"))


def test_an_imported_graph_takes_the_frame_rate_of_a_given_model():
    graph = compile_graph(network("model"), lm="none")
    fst = graph.to_fst()
    seconds = heard(graph).stats["seconds"]
    assert heard(lvwfst.import_graph(fst, fst.output_symbols()), model="model").stats["seconds"] == seconds
    chosen = lvwfst.import_graph(fst, fst.output_symbols(), frame_shift=0.02)
    assert heard(chosen, model="model").stats["seconds"] == seconds / 2


def test_a_chosen_frame_shift_is_no_sign_of_another_model(corpora):
    folder = corpora / "kaldi/exp/tri1/graph"
    lvwfst.import_graph(folder, frame_shift=0.03).save("graph")
    stats = heard("graph").stats
    assert stats["seconds"] == pytest.approx(stats["frames"] * 0.03)


def test_a_sphinx_model_at_another_frame_rate():
    writable_copy(built_in_path("model"), "model")
    compile_graph("model", grammar=["yes"], lexicon={"yes": "Y EH S"}).save("graph")
    with open("model/feat.params", "a") as settings:
        print("-frate 50", file=settings)
    with pytest.raises(Error, match=r"a frame every 0\.02 s"):
        heard("graph")
    decoder = Decoder("graph", model="model")
    assert decoder.decode(NOISE, 16000).stats["seconds"] == pytest.approx(2, abs=0.03)
    assert pickle.loads(pickle.dumps(decoder.graph)).frame_shift == 0.02
    decoder.graph.save("again")
    assert Graph.load("again").frame_shift == 0.01


def test_a_kaldi_model_with_other_gaussians_and_other_features(corpora):
    writable_copy(corpora / "kaldi/exp/tri1", "tri1")
    config = (corpora / "kaldi/conf/mfcc.conf").read_text()
    Path("tri1/mfcc.conf").write_text(config)
    lvwfst.import_graph("tri1/graph").save("graph")
    expected = heard("graph")
    Path("tri1/mfcc.conf").write_text(config + "\n--sample-frequency=8000\n")
    assert heard("graph") == expected
    # The last bit of a Gaussian's last value
    model = bytearray(Path("tri1/final.mdl").read_bytes())
    model[model.rindex(b"</DiagGMM>") - 4] ^= 1
    Path("tri1/final.mdl").write_bytes(model)
    with pytest.raises(Error, match="their Gaussians and their mfcc"):
        heard("graph")
    Path("tri1/mfcc.conf").write_text(config)
    assert heard("graph").words == expected.words


def test_a_model_is_not_put_together_from_two(corpora):
    """Kaldi's reads what its features are only when it first scores."""
    writable_copy(corpora / "kaldi/exp/tri1", "tri1")
    shutil.copyfile(corpora / "kaldi/conf/mfcc.conf", "tri1/mfcc.conf")
    graph = lvwfst.import_graph("tri1/graph")
    used, unused = lvwfst.load_model("tri1"), lvwfst.load_model("tri1")
    expected = heard(graph, model=used)
    Path("tri1/cmvn_opts").write_text("--norm-means=false")
    assert heard(graph, model=used) == expected
    with pytest.raises(Error, match="changed since it was loaded"):
        heard(graph, model=unused)
