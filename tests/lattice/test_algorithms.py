import math
import random
import signal
from dataclasses import replace

import kaldialign
import kenlm
import numpy as np
import pytest
import pywrapfst

from lvwfst import Error, LanguageModel
from lvwfst.lm.mapped import as_mapped
from lvwfst.lm.saving import save_arpa
from tests import random_models
from tests.formats.arpa_samples import arpa_text, random_ngrams, random_sentences
from tests.formats.checks import written
from tests.formats.kenlm_samples import kenlm_cost, write_probing
from tests.lattice.samples import WORDS, cost_of, listed, paths, random_lattice, sentences, words_on

seeds = pytest.mark.parametrize("seed", range(12))


@seeds
def test_nbest_lists_every_sentence_once_in_order(seed):
    lattice = random_lattice(seed)
    found, expected = lattice.nbest(100_000), sentences(lattice)
    assert [one.cost for one in found] == pytest.approx(sorted(expected.values()))
    assert {one.text: one.cost for one in found} == pytest.approx(expected)
    assert lattice.nbest(3) == found[:3]


def test_a_function_reorders_the_list():
    lattice = random_lattice(0)
    expected = sorted((one.cost - 3 * len(one.text), one.text) for one in lattice.nbest(8))
    assert [(one.cost, one.text) for one in lattice.nbest(8, rescore=lambda text: -3 * len(text))] == expected


@seeds
@pytest.mark.parametrize("beam", [0, 2, 6, math.inf])
def test_pruning_keeps_just_the_links_of_near_paths(seed, beam):
    lattice = random_lattice(seed)
    best = min(sentences(lattice).values())
    near = {at for path in paths(lattice) if cost_of(lattice, path) <= best + beam for at in path}
    pruned = lattice.pruned(beam)
    assert sorted(pruned.links["acoustic"]) == sorted(lattice.links["acoustic"][list(near)])
    assert pruned.best() == lattice.best()


@seeds
def test_rounding_never_prunes_the_best_path(seed):
    lattice = replace(random_lattice(seed, nodes=60), acoustic_scale=1e12 / 3)
    assert lattice.pruned(0).best().text == lattice.best().text


@seeds
@pytest.mark.parametrize("scale", [1, 0.3])
def test_posteriors_are_shares_of_all_paths(seed, scale):
    lattice = random_lattice(seed)
    masses, total = np.zeros(len(lattice.links)), 0
    for path in paths(lattice):
        masses[path] += (mass := math.exp(-scale * cost_of(lattice, path)))
        total += mass
    np.testing.assert_allclose(lattice.posteriors(scale), masses / total, atol=1e-9)


@seeds
def test_oracle_errors_are_the_fewest_of_any_path(seed):
    lattice = random_lattice(seed)
    reference = np.random.default_rng(seed).choice([*WORDS[1:], "other"], seed % 7).tolist()
    alignments = (kaldialign.align(reference, text.split(), "*") for text in sentences(lattice))
    expected = min(sum(a != b for a, b in pairs) for pairs in alignments)
    assert lattice.oracle_errors(" ".join(reference).upper()) == expected
    assert lattice.oracle_errors(" ".join(reference).upper(), case_sensitive=True) >= len(reference)


def without_lm(lattice, path):
    return cost_of(lattice, path) - sum(lattice.links["lm"][path].tolist())


@seeds
def test_rescoring_follows_the_back_off_formula(seed):
    lattice, ngrams = random_lattice(seed), random_models.ngrams(seed, WORDS[1:])

    def cost(lattice, path):
        words = ("<s>", *words_on(lattice, path), "</s>")
        lm = sum(random_models.ngram_cost(ngrams, words[: at + 1]) for at in range(1, len(words)))
        return without_lm(lattice, path) + lm

    assert listed(lattice.rescore(random_models.model_of(ngrams))) == pytest.approx(sentences(lattice, cost), abs=1e-4)


@pytest.mark.parametrize("seed", range(4))
def test_rescoring_equals_kenlm_in_either_letter_case(seed, tmp_path):
    text = "\n".join(map(" ".join, np.random.default_rng(seed).choice(WORDS[1:], (8, 4)))).upper()
    lattice, model = random_lattice(seed), LanguageModel.train(written(tmp_path / "text", text), order=2 + seed).data
    with open(tmp_path / "lm.arpa", "w") as file:
        save_arpa(file, model)
    theirs = kenlm.Model(str(tmp_path / "lm.arpa"))
    found = lattice.rescore(tmp_path / "lm.arpa").nbest(1000)
    expected = [-math.log(10) * theirs.score(one.text.upper()) for one in found]
    assert [one.lm for one in found] == pytest.approx(expected, abs=1e-4)


@seeds
def test_a_store_rescores_as_a_model_in_memory_does(seed):
    lattice, old, new = random_lattice(seed), *(random_models.lm(seed + at, WORDS[1:]) for at in (0, 2))
    assert listed(lattice.rescore(as_mapped(new))) == pytest.approx(listed(lattice.rescore(new)), abs=1e-4)
    found = lattice.rescore(as_mapped(new), as_mapped(old))
    assert listed(found) == pytest.approx(listed(lattice.rescore(new, old)), abs=1e-3)


@pytest.mark.parametrize("order", range(2, 6))
def test_rescoring_with_a_probing_file_equals_kenlm(order, tmp_path):
    rng, lattice = random.Random(order), random_lattice(order)
    ngrams = random_ngrams(rng, order, [WORDS[1:], *random_sentences(rng, WORDS[1:], 8)])
    path, arpa = write_probing(tmp_path / "lm.bin", ngrams), written(tmp_path / "lm.arpa", arpa_text(ngrams))
    found = lattice.rescore(path).nbest(1000)
    assert [one.lm for one in found] == pytest.approx(kenlm_cost(path, [one.text.split() for one in found]), abs=1e-4)
    old = random_models.lm(0, WORDS[1:])
    assert listed(lattice.rescore(path, old)) == pytest.approx(listed(lattice.rescore(arpa, old)), abs=1e-3)


def test_words_that_the_new_lm_lacks_keep_their_cost():
    lattice, model = random_lattice(3), random_models.lm(0, ["other"], order=1)

    def cost(lattice, path):
        kept = sum(lm for _, _, word, _, lm, _ in lattice.links[path].tolist() if word)
        return without_lm(lattice, path) + kept + model.sentence_cost([])

    assert listed(lattice.rescore(model)) == pytest.approx(sentences(lattice, cost), abs=1e-4)


@seeds
def test_the_acceptor_gives_openfst_the_same_sentences(seed):
    lattice = random_lattice(seed)
    fst = pywrapfst.determinize(lattice.to_fst().rmepsilon())

    def walk(state, words, cost):
        if float(fst.final(state)) < math.inf:
            yield " ".join(words), cost + float(fst.final(state))
        for arc in fst.arcs(state):
            yield from walk(arc.nextstate, [*words, lattice.words[arc.ilabel]], cost + float(arc.weight))

    assert dict(walk(fst.start(), [], 0)) == pytest.approx(listed(lattice), abs=1e-3)


def test_a_signal_gets_out_of_a_long_search():
    def interrupt(*_):
        raise TimeoutError

    lattice, usual = random_lattice(0, nodes=200, extra=5000), signal.signal(signal.SIGVTALRM, interrupt)
    try:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0.05)
        with pytest.raises(TimeoutError):
            lattice.nbest(300_000)
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, usual)


@pytest.mark.parametrize(
    "misuse",
    [
        lambda lattice: lattice.nbest(0),
        lambda lattice: lattice.pruned(math.nan),
        lambda lattice: lattice.save("never", "htk"),
        lambda lattice: replace(lattice, times=lattice.times[:3]),
        lambda lattice: replace(lattice, words=[""]),
    ],
)
def test_misuse_is_an_error(misuse):
    with pytest.raises(Error):
        misuse(random_lattice(0))
