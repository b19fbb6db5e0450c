"""On any tree, topology and lexicon, every way to a graph finds the path that Kaldi's own programs find."""

import math

import pytest

import lvwfst
from lvwfst import Decoder
from recipes.benchmarks.kaldi_tools import run
from tests.kaldi.random_recipes import KINDS, SILENCE_PROBABILITIES, random_recipe
from tests.kaldi.recipe import assert_same_times, ctm_of, kaldi_best_paths, read_ctm
from tests.search.test_look_ahead import assert_covers

# mkgraph.sh rounds each weight to 1/1024.
ROUNDING = 0.02


@pytest.fixture(scope="module", params=KINDS)
def made(request, kaldi_programs, tmp_path_factory):
    return random_recipe(tmp_path_factory.mktemp("recipe"), KINDS[request.param], list(KINDS).index(request.param))


def compiled(made, **options):
    scales = dict(zip(("transition_scale", "self_loop_scale"), made.kind.scales, strict=True))
    return lvwfst.compile_graph(made.folder / "model", **{"lang": made.folder / "lang"} | scales | options)


def imported(made, graph="graph"):
    return lvwfst.import_graph(made.folder / graph, transitions=made.folder / "model" / "final.mdl")


def checked_results(made, graph, **options):
    results = list(Decoder(graph, beam=math.inf, acoustic_scale=0.1, **options).decode_many(made.scores, jobs=1))
    assert [result.cost for result in results] == pytest.approx(
        [path.cost() for path in made.best.values()], abs=ROUNDING
    )
    assert [result.text for result in results] == [path.text for path in made.best.values()]
    return results


def test_every_search_finds_kaldis_path(made, tmp_path):
    compiled(made).save(tmp_path / "graph")
    lvwfst.Graph.load(tmp_path / "graph").verify()
    for search in ("static", "tree", "linear", "single-tree", "ci-network"):
        checked_results(made, tmp_path / "graph", search=search)


@pytest.mark.parametrize("options", [{"engine": "openfst"}, {"skip": ["factor"]}, {"context": "runtime"}], ids=str)
def test_every_engine_does(made, options):
    checked_results(made, compiled(made, **options))


@pytest.mark.parametrize("options", [{"static_ngrams": 0}, {"static_ngrams": 99, "engine": "openfst"}], ids=str)
def test_a_graph_of_part_of_the_lm_does(made, options):
    if not made.kind.has_lm:
        with pytest.raises(lvwfst.Error, match="needs an n-gram LM"):
            compiled(made, **options)
        return
    checked_results(made, compiled(made, **options), lattices=True, lattice_beam=3)


def test_a_filled_slot_costs_what_its_values_compiled_in_do(made, tmp_path):
    """The values' phones and silence probabilities come from the lexicon that the graph keeps."""
    rules, values = "#JSGF V1.0; grammar g; public <s> = [w0] <a> (w2 | <a>)*;", ["w1", "w1 w3", "w5 w4"]
    (tmp_path / "slot.gram").write_text(rules)
    (tmp_path / "whole.gram").write_text(f"{rules} <a> = {' | '.join(values)};")
    compiled(made, grammar=tmp_path / "slot.gram", slots=["a"], reject=False).save(tmp_path / "graph")
    filled = Decoder(tmp_path / "graph", slots={"a": values}, beam=math.inf, lattices=True, lattice_beam=2)
    whole = Decoder(compiled(made, grammar=tmp_path / "whole.gram", engine="openfst", reject=False), beam=math.inf)
    for found, expected in zip(*(one.decode_many(made.scores, jobs=1) for one in (filled, whole)), strict=True):
        assert found.cost == pytest.approx(expected.cost, abs=5e-3)
        found.lattice.save(tmp_path / "one.lat")
        assert lvwfst.Lattice.load(tmp_path / "one.lat").best().text == found.text == expected.text


def test_the_look_ahead_knows_every_phone_that_can_follow(made):
    assert_covers(compiled(made))


def test_a_dict_folder_gives_what_its_lang_folder_does(made, tmp_path):
    if made.kind.silence not in (0.5, SILENCE_PROBABILITIES):
        checked_results(made, compiled(made, lang=None, lexicon=made.folder / "lang", lm=made.folder / "lang/G.fst"))
        return
    has_pauses = made.kind.silence == SILENCE_PROBABILITIES
    rows = ([one.word, one.probability, *one.silence * has_pauses, *one.phones] for one in made.lexicon)
    name = "lexiconp_silprob.txt" if has_pauses else "lexiconp.txt"
    (tmp_path / name).write_text("".join(" ".join(map(str, row)) + "\n" for row in rows))
    (tmp_path / "silprob.txt").write_text("<s> {}\n</s>_s {}\n</s>_n {}\noverall 0.2\n".format(*SILENCE_PROBABILITIES))
    (tmp_path / "optional_silence.txt").write_text("SIL\n")
    checked_results(made, compiled(made, lang=None, lexicon=tmp_path, lm=made.folder / "lang/lm.arpa"))


def test_imported_and_compiled_graphs_have_kaldis_word_times(made):
    found = [ctm_of(checked_results(made, graph)) for graph in (imported(made), compiled(made))]
    if made.kind.has_places and made.kind.has_lm:
        ctm = run(
            "latgen-faster-mapped --beam=1000 --acoustic-scale=0.1 model/final.mdl graph/HCLG.fst ark:scores.ark ark:-"
            "| lattice-1best --acoustic-scale=0.1 ark:- ark:- |"
            "lattice-align-words lang/phones/word_boundary.int model/final.mdl ark:- ark:- | nbest-to-ctm ark:- -",
            made.folder,
        )
        expected = [(key, f"w{int(word) - 1}", *times) for key, word, *times in read_ctm(ctm.output)]
        for rows in found:
            assert_same_times(rows, expected)


@pytest.mark.parametrize("source", [compiled, imported])
def test_kaldi_finds_the_same_transition_ids_in_an_export(made, source):
    source(made).export(made.folder / "exported")
    theirs = made.kaldi_paths("exported")
    assert [(path.text, path.ids) for path in theirs.values()] == [(path.text, path.ids) for path in made.best.values()]
    assert [path.cost() for path in theirs.values()] == pytest.approx(
        [one.cost() for one in made.best.values()], abs=ROUNDING
    )
    checked_results(made, imported(made, "exported"))


def test_an_export_with_columns_needs_no_model(made, tmp_path):
    compiled(made).export(tmp_path, labels="columns")
    checked_results(made, lvwfst.import_graph(tmp_path))


@pytest.mark.parametrize(("source", "search"), [(compiled, "static"), (compiled, "tree"), (imported, "static")])
def test_lattices_have_kaldis_transition_ids_and_both_its_costs(made, source, search, tmp_path):
    for result in checked_results(made, source(made), search=search, lattices=True, lattice_beam=3):
        result.lattice.save(tmp_path / f"{result.id}.lat", "kaldi")
    ours = kaldi_best_paths("cat *.lat", tmp_path / "words.txt", tmp_path)
    assert {key: (path.text, path.ids) for key, path in ours.items()} == {
        key: (path.text, path.ids) for key, path in made.best.items()
    }
    for key, path in made.best.items():
        assert ours[key][1:3] == pytest.approx(path[1:3], abs=ROUNDING)


def test_rescoring_with_the_same_lm_changes_nothing(made):
    if not made.kind.has_lm:
        with pytest.raises(lvwfst.Error, match="no back-off n-gram model"):
            lvwfst.LanguageModel.load(made.folder / "lang/G.fst")
        return
    lm, results = made.folder / "lang/lm.arpa", checked_results(made, compiled(made), lattices=True, lattice_beam=3)
    has_own_costs = made.kind.silence != 0.3
    assert all(result.lattice.has_graph_costs == has_own_costs for result in results)
    rescored = list(lvwfst.rescore(results, lm, old_lm=lm if has_own_costs else None))
    assert [one.text for one in rescored] == [one.text for one in results]
    if made.kind.has_places:  # Without them the word that is silence ties with a pause.
        assert_same_times(ctm_of(rescored), ctm_of(results))
    assert [one.cost for one in rescored] == pytest.approx([one.cost for one in results], abs=2e-3)


def test_alignment_pays_for_silence_as_decoding_does(made):
    graph = compiled(made, grammar=["w1 w0 w3"], reject=False)
    decoded = Decoder(graph, beam=math.inf).decode_scores(made.scores["u46"])
    aligned = lvwfst.align(graph, made.scores["u46"], decoded.text, strict=True)
    assert (aligned.words, aligned.cost) == (decoded.words, pytest.approx(decoded.cost, abs=2e-3))


def test_within_word_contexts_are_the_same_in_the_static_graph_and_the_tree(made):
    graph = compiled(made, context="within-word")
    static, tree = (Decoder(graph, beam=math.inf, search=name).decode_many(made.scores) for name in ("static", "tree"))
    assert [result.cost for result in static] == pytest.approx([result.cost for result in tree], abs=2e-3)
