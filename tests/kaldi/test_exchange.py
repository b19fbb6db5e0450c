"""Kaldi's programs and Vosk use what we write, and we use what Kaldi writes."""

import json
import os
import subprocess
import sys
from pathlib import Path

import kaldiio
import numpy as np
import pytest
import soundfile

import lvwfst
from recipes.benchmarks.kaldi_tools import make_g, run, symbols
from tests.cli import workplace
from tests.formats.checks import warnings_in
from tests.kaldi.recipe import (
    HARD,
    NEW_WORD,
    SHORT,
    WIDE,
    assert_same_paths,
    assert_same_times,
    ctm_of,
    kaldi_best_paths,
    read_ctm,
    writable_copy,
)
from tests.release.test_examples import KALDI_PAGES, examples_of

MKGRAPH = Path(__file__).parents[2] / "recipes" / "mkgraph.sh"
pytestmark = pytest.mark.usefixtures("kaldi_programs")


def mkgraph(*arguments):
    environment = {
        **os.environ,
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
        "LC_ALL": "C",
    }
    subprocess.run([MKGRAPH, *arguments], check=True, env=environment, capture_output=True)


def decoded_by_kaldi(recipe, name, graph, folder):
    arguments = f"--beam=15 --lattice-beam=1 --acoustic-scale=0.1 {recipe.model(name)}/final.mdl {graph}/HCLG.fst"
    return kaldi_best_paths(f"gmm-latgen-faster {arguments} {recipe.features()} ark:-", graph / "words.txt", folder)


@pytest.mark.parametrize(("name", "flags"), [("tri1", []), ("chain", ["--left-biphone", "--self-loop-scale", "1.0"])])
def test_our_mkgraph_makes_the_same_folder_and_kaldi_finds_the_same_paths(recipe, name, flags, tmp_path):
    ours, theirs = tmp_path / "graph", recipe.model(name) / "graph"
    mkgraph(*flags, recipe.lang, recipe.model(name), ours)
    for path in (path.relative_to(theirs) for path in theirs.rglob("*") if path.is_file()):
        if path.stem not in ("HCLG", "align_lexicon", "disambig_tid"):
            assert (ours / path).read_text() == (theirs / path).read_text(), path
        elif path.stem == "align_lexicon":
            assert {line.split()[0] for line in {*(ours / path).open()} ^ {*(theirs / path).open()}} <= {"!SIL", "1"}
        assert (ours / path).is_file()
    found, expected = (decoded_by_kaldi(recipe, name, graph, tmp_path) for graph in (ours, theirs))
    assert [(path.text, path.ids) for path in found.values()] == [(path.text, path.ids) for path in expected.values()]
    assert [path.cost() for path in found.values()] == pytest.approx(
        [one.cost() for one in expected.values()], abs=0.02
    )


def test_remove_oov_leaves_the_unknown_word_no_path(recipe, compiled):
    without = lvwfst.compile_graph(recipe.model("mono"), lang=recipe.lang, remove_oov=True)
    assert compiled("mono").sentence_cost("<unk>") < np.inf
    with pytest.raises(lvwfst.Error, match="no pronunciation"):
        without.sentence_cost("<unk>")


def test_new_words_follow_the_lang_folders_own(recipe, tmp_path):
    graph = lvwfst.compile_graph(recipe.model("tri1"), lang=recipe.lang, add_words=NEW_WORD)
    graph.export(tmp_path / "graph")
    own = (recipe.lang / "words.txt").read_text()
    assert (tmp_path / "graph/words.txt").read_text() == f"{own}WATERVEILED {len(own.splitlines())}\n"
    assert "WATERVEILED" in decoded_by_kaldi(recipe, "tri1", tmp_path / "graph", tmp_path)[HARD].text


@pytest.fixture(scope="module", params=["compiled", "imported"])
def our_lattices(request, recipe, compiled, tmp_path_factory):
    folder = tmp_path_factory.mktemp("ours")
    is_compiled = request.param == "compiled"
    (compiled("tri1") if is_compiled else lvwfst.import_graph(recipe.model("tri1") / "graph")).save(folder / "graph")
    flags = ["--beam", 22, "--lattice-beam", 6, "--lattices", folder / "lattices", "--lattice-format", "kaldi"]
    workplace.run(["decode", folder / "graph", recipe.reference / "mfcc.ark", *flags])
    return folder / "lattices"


def test_kaldis_tools_align_score_and_rescore_our_lattices(recipe, our_lattices, tmp_path):
    model, words = recipe.model("tri1") / "final.mdl", symbols(recipe.lang / "words.txt")
    aligned = (
        f"cat {our_lattices}/*.lat | lattice-align-words {recipe.lang}/phones/word_boundary.int {model} ark:- ark:-"
    )
    done = run(f"{aligned} | lattice-to-ctm-conf --acoustic-scale=0.1 --decode-mbr=false ark:- -")
    # Any lattice with a link for each pause gets this one, Kaldi's word-aligned ones too.
    assert all("has input epsilons" in line for line in done.log.splitlines() if line.startswith("WARNING"))
    assert [(key, words[word]) for key, word, *_ in read_ctm(done.output)] == [row[:2] for row in recipe.ctm("tri1")]
    best = read_ctm(run(f"{aligned} | lattice-1best --acoustic-scale=0.1 ark:- ark:- | nbest-to-ctm ark:- -").output)
    assert_same_times([(key, words[word], *times) for key, word, *times in best], recipe.ctm("tri1"))

    large = make_g(recipe.lang, recipe.local / "lm-large.arpa.gz", tmp_path / "large.fst")
    steps = (
        f"lattice-lmrescore --lm-scale={scale} ark:- 'fstproject --project_type=output {g} |' ark:-"
        for scale, g in ((-1, recipe.lang / "G.fst"), (1, large))
    )
    found = kaldi_best_paths(" | ".join([f"cat {our_lattices}/*.lat", *steps]), recipe.lang / "words.txt", tmp_path)
    for key, path in recipe.best_paths("tri1", "best-paths-rescored.tsv").items():
        assert (found[key].text, found[key].cost()) == (path.text, pytest.approx(path.cost(), abs=0.02))


def test_our_lattices_are_at_most_twice_as_deep_as_kaldis(recipe, our_lattices):
    def depth(source):
        return float(run(f"{source} | lattice-depth ark:-").log.split("density is ")[1].split()[0])

    assert depth(f"cat {our_lattices}/*.lat") < 2 * depth(f"gunzip -c {recipe.reference}/tri1/lat.1.gz")


def test_our_own_folder_is_read_back_with_its_words_and_times(recipe, our_lattices, caplog):
    lm = recipe.local / "lm.arpa.gz"
    assert_same_times(ctm_of(lvwfst.rescore(our_lattices, lm, old_lm=lm, acoustic_scale=0.1)), recipe.ctm("tri1"))
    assert not warnings_in(caplog)


@pytest.mark.parametrize(
    ("program", "scale"),
    [
        ("lattice-copy ark:- ark:", 0.07),
        ("lattice-copy ark:- ark,t:", 0.07),
        ("lattice-scale --acoustic-scale=10 ark:- ark:", 0.007),
    ],
)
def test_our_lattices_keep_their_weights_through_kaldis_programs(recipe, compiled, program, scale, tmp_path):
    decoder = lvwfst.Decoder(compiled("tri1"), lattices=True, acoustic_scale=0.07, word_penalty=1.5)
    result, lm = decoder.decode(recipe.audio[SHORT]), recipe.local / "lm.arpa.gz"
    result.lattice.save(tmp_path / "ours.lat", "kaldi")
    run(f"cat ours.lat | {program}copy.lat", tmp_path)
    (found,) = lvwfst.rescore(tmp_path / "copy.lat", lm, old_lm=lm)
    assert found.lattice.acoustic_scale == pytest.approx(scale, rel=1e-4)
    assert found.text == result.text
    assert found.cost == pytest.approx(result.cost, abs=0.01)


def test_kaldis_archive_among_our_lattices_is_still_aligned(recipe, our_lattices, tmp_path):
    folder, lm = writable_copy(our_lattices, tmp_path / "both"), recipe.local / "lm.arpa.gz"
    (folder / "lat.1.gz").symlink_to(recipe.reference / "tri1/lat.1.gz")
    results = lvwfst.rescore(folder / "lat.1.gz", lm, old_lm=lm, transitions=recipe.model("tri1"))
    assert_same_times(ctm_of(results), recipe.ctm("tri1"))


def test_a_folder_of_another_graphs_lattices_is_not_spoilt(recipe, our_lattices):
    graph = lvwfst.compile_graph(recipe.model("mono"), lexicon={"HI": "HH AY"}, grammar=["HI"])
    with pytest.raises(lvwfst.Error, match=r"words\.txt: it belongs to another graph"):
        lvwfst.Decoder(graph, lattices=True).decode(recipe.audio[SHORT]).lattice.save(our_lattices / "x.lat", "kaldi")


FORMS = {
    "lat.1.gz": "lattice-copy ark:- ark:- | gzip > lat.1.gz",
    "text.lat": "lattice-copy ark:- ark,t:text.lat",
    "plain.ark": "lattice-copy --write-compact=false ark:- ark:plain.ark",
    "plain.txt.gz": "lattice-copy --write-compact=false ark:- ark,t:- | gzip > plain.txt.gz",
    "scp:lat.scp": "lattice-copy ark:- ark,scp:lat.ark,lat.scp",
    "ark,s,cs:cat lat.ark |": "cat > lat.ark",
}


@pytest.mark.parametrize("source", FORMS)
def test_rescoring_kaldis_lattices_in_any_form_gives_kaldis_paths(recipe, source, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run(f"gunzip -c {recipe.reference}/tri1/lat.1.gz | {FORMS[source]}")
    reading = {"words": recipe.lang / "words.txt", "transitions": recipe.model("tri1"), "allow_pipes": True}
    rescored = lvwfst.rescore(source, recipe.local / "lm-large.arpa.gz", old_lm=recipe.lang / "G.fst", **reading)
    assert_same_paths(list(rescored), recipe.best_paths("tri1", "best-paths-rescored.tsv"))


def test_a_decode_folder_needs_only_the_old_lm(recipe, tmp_path):
    model, lm = writable_copy(recipe.model("tri1"), tmp_path / "tri1"), recipe.local / "lm.arpa.gz"
    (model / "decode").mkdir()
    for job, keys in ((2, list(recipe.audio)[:3]), (10, list(recipe.audio)[3:])):
        (tmp_path / "keys").write_text("\n".join(keys) + "\n")
        source = f"'ark:gunzip -c {recipe.reference}/tri1/lat.1.gz |'"
        run(f"lattice-copy --include={tmp_path}/keys {source} ark:- | gzip > {model}/decode/lat.{job}.gz")
    assert "--old-lm" in workplace.refused(["rescore", model / "decode/lat.2.gz", "--lm", lm])
    results = list(lvwfst.rescore(model / "decode", lm, old_lm=lm))
    assert_same_paths(results, recipe.best_paths("tri1"))
    assert_same_times(ctm_of(results), recipe.ctm("tri1"))
    (model / "frame_subsampling_factor").write_text("3\n")
    tripled = [(*row[:2], 3 * row[2], 3 * row[3]) for row in recipe.ctm("tri1")]
    assert_same_times(ctm_of(lvwfst.rescore(model / "decode", lm, old_lm=lm)), tripled)


def test_without_the_model_word_times_come_with_a_warning(recipe, caplog):
    lm, lattices = recipe.local / "lm.arpa.gz", recipe.reference / "tri1/lat.1.gz"
    results = list(lvwfst.rescore(lattices, lm, old_lm=lm, words=recipe.lang / "words.txt", acoustic_scale=0.1))
    assert_same_paths(results, recipe.best_paths("tri1"))
    assert "timed by their labels" in warnings_in(caplog)[0]
    with pytest.raises(lvwfst.Error, match="lacks its words"):
        list(lvwfst.rescore(lattices, lm, old_lm=lm))


@pytest.fixture(scope="module")
def network(recipe, tmp_path_factory):
    """A Vosk model's folder: the chain model's tree, with a random layer for a network."""
    folder, source = tmp_path_factory.mktemp("vosk"), recipe.model("chain")
    for name in ("am", "conf"):
        (folder / name).mkdir()
    pdfs = int((source / "graph/num_pdfs").read_text())
    weights = np.random.default_rng(0).normal(0, 0.05, (pdfs, 14)).astype(np.float32)
    kaldiio.save_mat(str(folder / "weights.mat"), weights)
    (folder / "network.config").write_text(
        "input-node name=input dim=13\ncomponent name=layer type=AffineComponent matrix=weights.mat\n"
        "component-node name=layer component=layer input=input\noutput-node name=output input=layer\n"
    )
    run(
        f"nnet3-init network.config - | nnet3-am-init {source}/final.mdl - am/final.mdl; cp {source}/tree am;"
        f"cp {recipe.config} conf; cp -r {source}/graph .; chmod -R u+w .",
        folder,
    )
    options = "frame-subsampling-factor=3", "acoustic-scale=1.0", "beam=20", "endpoint.silence-phones=1"
    (folder / "conf/model.conf").write_text("".join(f"--{option}\n" for option in options))
    return folder


def test_a_chain_networks_scores_come_through_a_pipe(recipe, network, tmp_path):
    workplace.run(["compile", "--model", network, "--lang", recipe.lang, "-o", tmp_path / "graph"])
    scores = f"nnet3-compute --frame-subsampling-factor=3 {network}/am/final.mdl ark:{recipe.reference}/mfcc.ark ark:-"
    done = run(f"{scores} | {sys.executable} -m lvwfst decode {tmp_path}/graph ark:- --beam 30 --format ctm")
    model, graph = f"{network}/am/final.mdl", recipe.model("chain") / "graph"
    expected = run(
        f"{scores} | latgen-faster-mapped --beam=30 --lattice-beam=0.1 --acoustic-scale=1 {model} {graph}/HCLG.fst "
        "ark:- ark:- | lattice-1best ark:- ark:- |"
        f"lattice-align-words {graph}/phones/word_boundary.int {model} ark:- ark:- |"
        "nbest-to-ctm --frame-shift=0.03 ark:- -"
    )
    words = symbols(graph / "words.txt")
    assert_same_times(
        read_ctm(done.output), [(key, words[word], *rest) for key, word, *rest in read_ctm(expected.output)]
    )
    assert "nnet3-compute" in workplace.refused(["decode", tmp_path / "graph", recipe.audio[SHORT]])
    assert lvwfst.import_graph(network).frame_shift == pytest.approx(0.03)


@pytest.mark.parametrize("factor", [1, 10])
def test_a_chain_networks_lattices_get_their_logs_scale_and_never_a_wrong_one(recipe, network, factor, tmp_path):
    model, lm = writable_copy(network, tmp_path / "model"), recipe.local / "lm.arpa.gz"
    (model / "decode/log").mkdir(parents=True)
    # As steps/nnet3/decode.sh has it
    output = (
        "ark:|"
        + f"lattice-scale --acoustic-scale={factor}.0 ark:- ark:- | " * (factor > 1)
        + "gzip -c >decode/lat.1.gz"
    )
    command = (
        "nnet3-latgen-faster --frame-subsampling-factor=3 --beam=10 --lattice-beam=2 --acoustic-scale=1.0 am/final.mdl "
        f'graph/HCLG.fst "ark:subset-feats --n=1 ark:{recipe.reference}/mfcc.ark ark:- |" "{output}"'
    )
    run(command, model)
    expected = kaldi_best_paths("gunzip -c decode/lat.1.gz", model / "graph/words.txt", model, 1 / factor)
    if factor == 1:
        with pytest.raises(lvwfst.Error, match="as `acoustic_scale`"):
            list(lvwfst.rescore(model / "decode", lm, old_lm=lm))
    else:
        assert_same_paths(list(lvwfst.rescore(model / "decode", lm, old_lm=lm)), expected, 0.1)
    (model / "decode/log/decode.1.log").write_text(f"# {command} \n# Started at noon\n")
    assert_same_paths(list(lvwfst.rescore(model / "decode", lm, old_lm=lm)), expected, 1 / factor)


VOSK = """
import sys, vosk
recognizer = vosk.KaldiRecognizer(vosk.Model(sys.argv[1]), 16000)
recognizer.SetWords(True)
recognizer.AcceptWaveform(sys.stdin.buffer.read())
print(recognizer.FinalResult())
"""


def test_vosk_hears_the_same_with_our_graph_and_takes_new_words(recipe, network, tmp_path):
    def heard(model):
        samples = soundfile.read(recipe.audio[SHORT], dtype="int16")[0].tobytes()
        done = subprocess.run([sys.executable, "-c", VOSK, model], input=samples, capture_output=True, check=True)
        return [
            (word["word"], round(word["start"], 2), round(word["end"], 2)) for word in json.loads(done.stdout)["result"]
        ]

    model = writable_copy(network, tmp_path / "model")
    lvwfst.compile_graph(model, lexicon=recipe.local / "dict", lm=recipe.local / "lm.arpa.gz").export(model / "graph")
    assert heard(model) == heard(network) != []
    # Vosk takes HCLG.fst first, so it never opens these.
    (model / "graph/HCLr.fst").touch()
    (model / "graph/Gr.fst").touch()
    lvwfst.compile_graph(model, lexicon={"zork": "Z AO R K"}, grammar=["zork zork"]).export(model / "graph")
    assert [word for word, *_ in heard(model)] == ["zork", "zork"]


def files_in(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture(scope="module")
def zork(network):
    return lvwfst.compile_graph(network, lexicon={"zork": "Z AO R K"}, grammar=["zork zork"])


@pytest.mark.parametrize("stale", ["rescore/G.carpa", "rnnlm/final.raw"])
@pytest.mark.parametrize("layout", ["am and graph", "one folder"])
def test_an_export_that_vosk_would_rescore_by_the_old_lm_writes_nothing(network, zork, layout, stale, tmp_path):
    is_flat = layout == "one folder"
    model = writable_copy(network / "am" if is_flat else network, tmp_path / "model")
    target = model if is_flat else model / "graph"
    (model / stale).parent.mkdir()
    (model / stale).touch()
    before = files_in(model)
    with pytest.raises(lvwfst.Error, match=f"Remove {(model / stale).parent} first"):
        zork.export(target)
    assert files_in(model) == before
    (model / stale).unlink()
    zork.export(target)
    assert "zork" in (target / "words.txt").read_text()


def test_an_export_that_vosk_would_pass_over_or_misread_writes_nothing(network, zork, compiled, tmp_path):
    model = writable_copy(network, tmp_path / "model")
    before = files_in(model)
    with pytest.raises(lvwfst.Error, match="Export into that folder"):
        zork.export(model)
    with pytest.raises(lvwfst.Error, match="Vosk reads transition ids"):
        zork.export(model / "graph", labels="columns")
    with pytest.raises(lvwfst.Error, match="for another model"):
        compiled("mono").export(model / "graph")
    assert files_in(model) == before


def test_a_vosk_model_without_a_tree_says_so(network, tmp_path):
    (writable_copy(network, tmp_path / "model") / "am/tree").unlink()
    with pytest.raises(lvwfst.Error, match="this Vosk model ships no tree"):
        lvwfst.compile_graph(tmp_path / "model", lexicon="en-us", grammar=["yes"])


def test_own_lattices_of_a_plain_lexicon_need_no_old_lm(recipe, compiled, tmp_path):
    for result in lvwfst.Decoder(compiled("tri1"), lattices=True, **WIDE).decode_many(recipe.audio):
        result.lattice.save(tmp_path / f"{result.id}.slf", determinize=True)
    rescored = list(lvwfst.rescore(tmp_path, recipe.local / "lm-large.arpa.gz"))
    expected = recipe.best_paths("tri1", "best-paths-rescored.tsv")
    assert {result.id: result.text for result in rescored} == {key: path.text for key, path in expected.items()}


@pytest.mark.parametrize("page", KALDI_PAGES, ids=lambda page: page.name)
def test_the_examples_of_a_page_run(recipe, network, page, tmp_path):
    here = writable_copy(recipe.root, tmp_path / "recipe")
    writable_copy(network, here / "vosk-model"), writable_copy(network / "am", here / "exp/chain/tdnn")
    (here / "recipes").symlink_to(MKGRAPH.parent)
    (here / "data/test").mkdir()
    (here / "data/test/wav.scp").write_text(f"{SHORT} {recipe.audio[SHORT]}\n")
    run("copy-feats ark:reference/mfcc.ark ark,scp:feats.ark,data/test/feats.scp", here)
    for _, code in examples_of(page):
        run(f"export PATH={Path(sys.executable).parent}:$PATH\n{code}", here)
