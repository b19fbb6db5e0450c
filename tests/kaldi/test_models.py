"""Real Kaldi models give Kaldi's words, costs and word times, however they are compiled and whatever they are fed."""

import numpy as np
import pytest
import soundfile

import lvwfst
from lvwfst import Decoder, fst
from lvwfst.base import _simd
from recipes.benchmarks.kaldi_tools import run
from tests.cli import workplace
from tests.formats.checks import warnings_in
from tests.kaldi.recipe import (
    HARD,
    HARD_TEXT,
    MODELS,
    NEW_WORD,
    SHORT,
    WIDE,
    assert_same_paths,
    assert_same_times,
    ctm_of,
    writable_copy,
)

PHRASES = ["in paid got", "it did got", "and pay god"]


def check_short(recipe, graph, name="tri1", **options):
    result = Decoder(graph, **WIDE | options).decode(recipe.audio[SHORT])
    assert_same_paths([result], {SHORT: recipe.best_paths(name)[SHORT]})


@pytest.mark.parametrize("name", MODELS)
def test_audio_and_cepstra_give_kaldis_paths_and_times(recipe, compiled, name, tmp_path):
    compiled(name).save(tmp_path / "graph")
    lvwfst.Graph.load(tmp_path / "graph").verify()
    decoder = Decoder(tmp_path / "graph", **WIDE)
    for inputs in (recipe.audio, recipe.reference / "mfcc.ark"):
        results = list(decoder.decode_many(inputs))
        assert_same_paths(results, recipe.best_paths(name))
        assert_same_times(ctm_of(results), recipe.ctm(name))


@pytest.mark.parametrize("kind", ["loglikes", "feats"])
@pytest.mark.parametrize("name", MODELS[1:])
def test_kaldis_scores_and_finished_features_do_too(recipe, compiled, name, kind):
    result = Decoder(compiled(name), **WIDE).decode_scores(recipe.matrix(name, kind), id=SHORT)
    assert_same_paths([result], {SHORT: recipe.best_paths(name)[SHORT]})


@pytest.mark.parametrize("name", ["tri1", "chain"])
def test_an_imported_graph_is_factored_and_gives_kaldis_paths_and_times(recipe, name):
    graph = lvwfst.import_graph(recipe.model(name) / "graph")
    imported, factored = graph.stages
    assert factored.states < 0.7 * imported.states
    assert (graph.frame_shift, graph.defaults["acoustic_scale"]) == (0.01, 0.1)
    results = list(Decoder(graph, **WIDE).decode_many(recipe.audio))
    assert_same_paths(results, recipe.best_paths(name))
    assert_same_times(ctm_of(results), recipe.ctm(name))


@pytest.mark.parametrize("simd", _simd.available())
@pytest.mark.parametrize("name", ["tri1", "tri2"])
def test_every_kernel_gives_kaldis_likelihoods(recipe, name, simd):
    scores = lvwfst.load_model(recipe.model(name)).score(*soundfile.read(recipe.audio[SHORT]), simd=simd)
    np.testing.assert_allclose(scores, recipe.matrix(name, "loglikes"), rtol=1e-4, atol=0.01)


@pytest.mark.parametrize("lookahead", [0, 5])
def test_only_the_pdfs_that_the_search_needs_are_scored(recipe, lookahead):
    graph = lvwfst.compile_graph(recipe.model("tri1"), lang=recipe.lang, grammar=PHRASES)
    decoder = Decoder(graph, phone_lookahead=lookahead, beam=np.inf)
    on_demand, whole = decoder.decode(recipe.audio[SHORT]), decoder.decode_scores(recipe.matrix("tri1", "loglikes"))
    assert 0 < on_demand.stats["scores_computed"] < 0.15
    assert (on_demand.words, on_demand.cost) == (whole.words, pytest.approx(whole.cost, abs=0.01))


@pytest.mark.parametrize("name", ["tri1", "chain"])
def test_the_openfst_engine_and_a_recipe_give_the_same(recipe, name):
    check_short(recipe, lvwfst.compile_graph(recipe.model(name), lang=recipe.lang, engine="openfst"), name)
    parts = fst.Parts(recipe.model(name), lang=recipe.lang)
    CLG = fst.compose(parts.C, fst.determinize(fst.compose(parts.L, parts.G)))
    check_short(recipe, lvwfst.Graph.from_fst(fst.minimize(fst.determinize(fst.compose(parts.H, CLG))), parts), name)


@pytest.mark.parametrize("lexicon", ["local/dict", "local/dict/lexiconp.txt", "lang_test/phones/align_lexicon.txt"])
@pytest.mark.parametrize("lm", ["local/lm.arpa.gz", "lang_test/G.fst"])
def test_every_form_of_lexicon_and_lm_gives_the_same(recipe, lexicon, lm):
    data = recipe.root / "data"
    check_short(recipe, lvwfst.compile_graph(recipe.model("mono"), lexicon=data / lexicon, lm=data / lm), "mono")


def test_the_lm_behind_a_g_is_that_of_its_arpa_file(recipe):
    from_g, from_arpa = (
        lvwfst.LanguageModel.load(path) for path in (recipe.lang / "G.fst", recipe.local / "lm.arpa.gz")
    )
    sentences = [path.text for name in MODELS for path in recipe.best_paths(name).values()]
    assert list(map(from_g.cost, sentences)) == pytest.approx(list(map(from_arpa.cost, sentences)), abs=1e-3)


def test_a_model_and_a_tree_in_text_form_give_the_same(recipe, kaldi_programs, tmp_path):
    model = writable_copy(recipe.model("tri2"), tmp_path / "tri2")
    for program, file in (("gmm-copy", "final.mdl"), ("copy-tree", "tree"), ("copy-matrix", "final.mat")):
        run(f"{program} --binary=false {recipe.model('tri2') / file} {model / file}")
    check_short(recipe, lvwfst.compile_graph(model, lang=recipe.lang, feature_config=recipe.config), "tri2")


def test_the_tree_search_runs_on_a_lang_folders_g(recipe, compiled):
    check_short(recipe, compiled("tri1"), search="tree", preset="accurate", beam=None)


def test_adapting_added_words_and_hotwords_each_change_the_result(recipe, compiled):
    def heard(graph, **options):
        return Decoder(graph, **WIDE, **options).decode(recipe.audio[HARD]).text

    model, said = recipe.model("tri1"), HARD_TEXT
    assert heard(compiled("tri1")) == recipe.best_paths("tri1")[HARD].text and said not in heard(compiled("tri1"))
    assert said in heard(compiled("tri1"), hotwords=[said], hotword_weight=2)
    assert heard(lvwfst.compile_graph(model, lang=recipe.lang, adapt=[said] * 9, adapt_weight=0.99)) == said
    assert "WATERVEILED" in heard(lvwfst.compile_graph(model, lang=recipe.lang, add_words=NEW_WORD))


def test_aligning_kaldis_words_gives_kaldis_times(recipe, compiled):
    texts = {key: path.text for key, path in recipe.best_paths("tri1").items()}
    assert_same_times(ctm_of(lvwfst.align_many(compiled("tri1"), recipe.audio, text=texts)), recipe.ctm("tri1"))


def test_a_stream_does_not_depend_on_its_chunks(recipe, compiled):
    samples, results = soundfile.read(recipe.audio["5683-32865-0000"])[0], []
    for size in (700, len(samples)):
        stream = Decoder(compiled("tri2")).stream()
        for first in range(0, len(samples), size):
            stream.accept(samples[first : first + size])
        results.append(stream.finish())
    assert results[0].words == results[1].words and results[0].text.startswith("YOU KNOW")


@pytest.mark.parametrize("samples", [np.zeros(0), np.zeros(16000), np.full(100, 0.1)])
def test_no_speech_gives_no_words(compiled, samples):
    result = Decoder(compiled("mono"), lattices=True).decode(samples, 16000)
    assert result.text == "" and np.isfinite(result.cost)


@pytest.mark.parametrize(
    ("adapted", "twin"), [("final.mdl", "final.alimdl"), ("final.mdl", "final.oalimdl"), ("30.mdl", "final.alimdl")]
)
def test_a_speaker_adapted_model_uses_its_unadapted_twin(recipe, kaldi_programs, adapted, twin, tmp_path, caplog):
    model = writable_copy(recipe.model("mono"), tmp_path / "sat")
    (model / "final.mdl").rename(model / twin)
    run(f"gmm-boost-silence --boost=0.0001 1:11:15:19:23:27 {twin} {adapted}", model)
    check_short(recipe, lvwfst.compile_graph(model / adapted, lang=recipe.lang, feature_config=recipe.config), "mono")
    assert [message for message in warnings_in(caplog) if f"{twin} scores" in message]


def test_the_online_twin_has_its_own_normalization(recipe, tmp_path):
    model = writable_copy(recipe.model("mono"), tmp_path / "online")
    (model / "final.oalimdl").symlink_to("final.mdl")
    (model / "cmvn_opts").write_text("--norm-vars=true\n")
    (model / "conf").mkdir()
    (model / "conf/online_cmvn.conf").write_text("# For apply-cmvn-online\n--cmn-window=600\n")
    check_short(recipe, lvwfst.compile_graph(model, lang=recipe.lang, feature_config=recipe.config), "mono")


def test_the_commands_keep_a_feature_config_that_lies_elsewhere(recipe, tmp_path):
    model, graph = writable_copy(recipe.model("mono"), tmp_path / "mono"), tmp_path / "graph"
    workplace.run(["compile", "--model", model, "--lang", recipe.lang, "-o", graph])
    assert "--feature-config" in workplace.refused(["decode", graph, recipe.audio[SHORT]])
    workplace.run(["compile", "--model", model, "--lang", recipe.lang, "--feature-config", recipe.config, "-o", graph])
    text = workplace.run(["decode", graph, recipe.audio[SHORT], "--beam", 24]).stdout
    assert text == f"{SHORT} {recipe.best_paths('mono')[SHORT].text}\n"
