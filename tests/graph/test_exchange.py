"""Graphs on their way to and from other toolkits."""

import math
import random

import kaldifst
import numpy as np
import pytest
import pywrapfst

from lvwfst import Decoder, Error, Graph, compile_graph, import_graph
from lvwfst.compiler.recipe import Recipe
from tests import oracles
from tests import random_models as models
from tests.formats.checks import refusal
from tests.formats.damage import outcomes
from tests.formats.kaldi_samples import model_bytes
from tests.model_files import scores_of, spelled, write, write_tokens, write_unigrams

TOKENS = ["<blk>", "a", "b", "c"]
WORDS = {"ab": (1, 2), "abb": (1, 2, 2), "c": (3,)}


def decoded(graph, scores, **options):
    return Decoder(graph, beam=math.inf, **options).decode_scores(scores)


def fst_of(text):
    compiler = pywrapfst.Compiler()
    compiler.write(text)
    return compiler.compile()


def imported(fst, folder, **options):
    fst.write(str(folder / "other.fst"))
    words = write(folder / "words.txt", "<eps> 0\nab 1\nabb 2\nc 3\n#0 4\nfar 9\n")
    return import_graph(folder / "other.fst", words, **options)


@pytest.mark.parametrize("form", ["vector", "const"])
@pytest.mark.parametrize("kind", models.KINDS)
def test_exporting_and_importing_decodes_the_same(kind, form, tmp_path):
    for seed in range(3):
        units, table, lm = models.problem(seed, kind)
        unknown = "spelled" if kind in models.CTC_KINDS else "closed"
        graph = models.build_graph(units, table, lm, Recipe(backoff="epsilon"), unknown)
        # An FST's back-off is an epsilon, whichever the graph has.
        models.build_graph(units, table, lm, unknown=unknown).export(tmp_path, acoustic_scale=0.7, word_penalty=-0.5)
        pywrapfst.convert(pywrapfst.Fst.read(str(tmp_path / "HCLG.fst")), form).write(str(tmp_path / "HCLG.fst"))
        import_graph(tmp_path / "HCLG.fst", tmp_path / "words.txt").save(tmp_path / "again")
        scores = models.scores(seed, units, 30, spread=6)
        ours = decoded(graph, scores, acoustic_scale=0.7, word_penalty=-0.5)
        again = decoded(Graph.load(tmp_path / "again"), scores)
        assert [(w.word, w.unknown) for w in again.words] == [(w.word, w.unknown) for w in ours.words]
        assert again.cost == pytest.approx(ours.cost, abs=2e-3)
        assert all(0 <= word.start <= word.end <= 30 for word in again.words)


def test_a_token_that_is_a_space_survives_the_word_table(tmp_path):
    tokens = ["<pad>", "|", "a", "b", "\u3000"]
    graph = compile_graph(tokens=write_tokens(tmp_path, tokens), lm=write_unigrams(tmp_path, "a ab"))
    graph.export(tmp_path)
    assert (
        decoded(import_graph(tmp_path / "HCLG.fst", tmp_path / "words.txt"), spelled("ab bab", tokens)).text == "ab bab"
    )


def lexicon_and_grammar(shift):
    """A loop of words over token + shift."""
    lines = ["0 0.5"]
    for word, tokens in enumerate(WORDS.values(), 1):
        states = [0, *(10 * word + at for at in range(1, len(tokens))), 0]
        for at, token in enumerate(tokens):
            lines.append(f"{states[at]} {states[at + 1]} {token + shift} {word * (at == 0)} {word / 2 * (at == 0)}")
    return "\n".join(lines) + "\n"


def icefall_hlg():
    """Its H has a state for each token, and reads column + 1."""
    arcs = [f"{i} {j} {j + 1} {j + 1 if j and j != i else 0}\n" for i in range(4) for j in range(4)]
    h, lg = kaldifst.compile("".join(arcs) + "0\n1\n2\n3\n"), kaldifst.compile(lexicon_and_grammar(1))
    kaldifst.arcsort(h, sort_type="olabel")
    return kaldifst.compose(h, lg)


def wenet_tlg():
    """Its T reads blanks before and after each token, and joins them with epsilons."""
    arcs = ["0 1 0 0", "1 1 1 0", "2 2 1 0", "2 0 0 0"]
    for label in (2, 3, 4):
        arcs += [f"1 {label + 1} {label} {label}", f"{label + 1} {label + 1} {label} 0", f"{label + 1} 2 0 0"]
    return pywrapfst.compose(fst_of("\n".join([*arcs, "0\n"])).arcsort("olabel"), fst_of(lexicon_and_grammar(1)))


@pytest.mark.parametrize("build", [icefall_hlg, wenet_tlg])
def test_graphs_of_other_ctc_toolkits(build, tmp_path):
    graph = imported(build(), tmp_path)
    assert decoded(graph, scores_of("_aab_b_cc_a_b", TOKENS)).text == "abb c ab"
    theirs = pywrapfst.Fst.read(str(tmp_path / "other.fst"))
    for seed in range(5):
        scores = np.random.default_rng(seed).normal(-3, 2, (20, 4)).astype(np.float32)
        assert decoded(graph, scores).cost == pytest.approx(oracles.shortest_path(theirs, scores), abs=2e-3)


def test_scores_may_have_columns_that_an_imported_graph_never_reads(tmp_path):
    graph, scores = imported(wenet_tlg(), tmp_path), scores_of("ab_c", [*TOKENS, "d", "e"], lead=3)
    logs, probabilities = decoded(graph, scores), decoded(graph, np.exp(scores))
    assert (logs.text, logs.cost) == (probabilities.text, pytest.approx(probabilities.cost, abs=1e-3))
    with pytest.raises(Error, match=r"\(4, 3\), and the graph needs \(frames, 4\)"):
        decoded(graph, scores[:, :3])


@pytest.mark.parametrize(("chain", "columns", "scale"), [(False, [4, 4, 8, 8], 0.1), (True, [4, 5, 8, 9], 1)])
def test_transition_ids_become_score_columns(chain, columns, scale, tmp_path):
    (tmp_path / "final.mdl").write_bytes(model_bytes(True, chain))
    # Kaldi puts each self-loop after its forward transition.
    hclg = fst_of("0 1 7 1 0.5\n1 1 6 0\n1 2 11 0\n2 2 10 0\n0 2 13 3\n2\n")
    graph = imported(hclg, tmp_path, transitions=tmp_path / "final.mdl")
    scores = np.full((4, 13 + chain), -50.0)
    scores[range(4), columns] = -1
    result = decoded(graph, scores)
    assert (result.text, result.cost) == ("ab", pytest.approx(0.5 + 4 * scale, abs=1e-3))
    with pytest.raises(Error, match="input label 16, outside 0 to 15"):
        imported(fst_of("0 1 16 1\n1\n"), tmp_path, transitions=tmp_path / "final.mdl")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "it is empty"),
        ("0 1 1 1\n", "no path reaches a final state"),
        ("0 1 0 1\n1\n", "no arc reads a frame"),
        ("0 1 1 1\n1 2 0 0\n2 1 0 0\n2\n", "a cycle of input epsilons"),
        ("0 1 1 10\n1\n", "the output label 10, outside"),
        ("0 1 1 7\n1\n", "the output label 7, which"),
        ("0 1 2000000000 1\n1\n", "the input label 2000000000"),
    ],
)
def test_an_unusable_graph_is_refused_with_its_cause(text, cause, tmp_path):
    assert cause in refusal(lambda _: imported(fst_of(text), tmp_path), tmp_path / "other.fst")


@pytest.mark.parametrize("name", ["HCLG.fst", "words.txt", "lvwfst.json"])
def test_a_damaged_export_gives_an_error_or_a_graph(name, tmp_path):
    units, table, lm = models.problem(0, "plain")
    models.build_graph(units, table, lm).export(tmp_path)

    def use():
        graph = import_graph(tmp_path / "HCLG.fst", tmp_path / "words.txt")
        if graph.num_columns == units.hmms.num_columns:
            decoded(graph, models.scores(0, units, 10))

    assert outcomes(tmp_path / name, use, random.Random(0), 150) == {"valid", "refused"}
