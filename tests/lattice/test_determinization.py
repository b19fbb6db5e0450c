import logging

import numpy as np
import pytest

from lvwfst import LanguageModel, Lattice
from lvwfst.formats.lattice.word_links import LINK
from lvwfst.lattice import determinization
from tests.lattice.samples import WORDS, cost_of, paths, random_lattice, sentences, timed, words_on


@pytest.mark.parametrize("seed", range(40))
def test_each_word_sequence_keeps_one_path_with_its_best_cost_and_times(seed):
    lattice = random_lattice(seed, WORDS[:3], nodes=8, extra=14)
    found, expected = lattice.determinized(), sentences(lattice)
    listed = [(" ".join(words_on(found, path)), cost_of(found, path)) for path in paths(found)]
    assert len(listed) == len(expected) and dict(listed) == pytest.approx(expected, abs=2e-3)
    assert [timed(one.words) for one in found.nbest(5)] == [timed(one.words) for one in lattice.nbest(5)]


def test_a_lattice_that_would_explode_is_pruned_with_a_warning(monkeypatch, caplog):
    """Two rails charge differently for each word, so no two sequences leave them equally far apart."""
    monkeypatch.setattr(determinization, "FREE_LINKS", 0)
    rng, steps = np.random.default_rng(0), 30
    rows = [(0, 1, 0, 0, 0, 0), (0, 2, 0, 0, 0, 0)]
    rows += [(node, node + 2, word, 0, rng.uniform(0, 5), 0) for node in range(1, 2 * steps + 1) for word in (1, 2)]
    rows += [(2 * steps + rail, 2 * steps + 3, 0, 0, 0, 0) for rail in (1, 2)]
    lattice = Lattice("rails", WORDS, np.array(rows, LINK), np.arange(2 * steps + 4) / 100, 1, 0)
    with caplog.at_level(logging.WARNING):
        assert lattice.determinized().best() == lattice.best()
    assert "too many links" in caplog.text


@pytest.mark.parametrize("seed", range(10))
def test_both_lms_of_a_rescoring_take_their_best_paths_through_g(seed):
    rng, lattice = np.random.default_rng(seed), random_lattice(seed)
    texts = ([" ".join(rng.choice(WORDS[1:], 4)) for _ in range(12)] + WORDS[1:] for _ in range(2))
    old, new = (LanguageModel.train(text, order=3).prune(25) for text in texts)

    def through_g(lm, text):
        import pywrapfst

        g = lm.to_fst().arcsort()
        line = pywrapfst.VectorFst()
        line.set_start(line.add_state())
        for label in map(g.input_symbols().find, text.split()):
            line.add_arc(line.num_states() - 1, pywrapfst.Arc(label, label, 0, line.add_state()))
        line.set_final(line.num_states() - 1)
        return float(pywrapfst.shortestdistance(pywrapfst.compose(line, g), reverse=True)[0])

    expected = {text: cost - through_g(old, text) + through_g(new, text) for text, cost in sentences(lattice).items()}
    assert sentences(lattice.rescore(new, old)) == pytest.approx(expected, abs=2e-3)
