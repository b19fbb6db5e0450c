"""A damaged LM, lexicon or FST gives an Error or a result that is safe to use."""

import gzip
import random

import numpy as np
import pytest

from lvwfst.formats.fst.openfst import read_fst, to_pywrapfst
from lvwfst.lexicon.reading import read_lexicon
from lvwfst.lm.loading import load_lm
from lvwfst.lm.prune import prune
from tests.formats.arpa_samples import SMALL_ARPA
from tests.formats.checks import written
from tests.formats.damage import outcomes
from tests.formats.sphinx_samples import write_trie

# NumPy's warnings would reach the user as stray lines.
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
BOTH = {"valid", "refused"}


def use_lm(path):
    whole = load_lm(path)
    for model in (whole, prune(whole, len(whole.vocabulary) + 1)):
        histories, words = np.indices((model.num_histories, len(model.vocabulary))).reshape(2, -1)
        nodes, costs = model.extend(histories, words)
        assert np.array_equal(model.words[nodes], words) and (costs > -np.inf).all()
        assert sum(len(table.costs) for table in model.tables()) == model.num_ngrams


def use_lexicon(path):
    lexicon = read_lexicon(path)
    assert np.diff(lexicon.offsets).min() > 0 and lexicon.phones.max() < len(lexicon.phone_names)
    assert len(lexicon.costs) == len(lexicon.words) and 0 <= lexicon.costs.min() <= lexicon.costs.max() < np.inf


def use_fst(path):
    fst = read_fst(path)
    if fst.flaw(3, 3) is None:
        assert to_pywrapfst(fst).verify()


def test_arpa(tmp_path):
    path = written(tmp_path / "lm", SMALL_ARPA)
    assert outcomes(path, lambda: use_lm(path), random.Random(0), 600) == BOTH


def test_gzip(tmp_path):
    path = written(tmp_path / "lm", gzip.compress(SMALL_ARPA.encode(), mtime=0))
    assert outcomes(path, lambda: use_lm(path), random.Random(0), 200) == BOTH


def test_sphinx_trie(tmp_path):
    path = write_trie(tmp_path / "lm.bin", SMALL_ARPA)
    assert outcomes(path, lambda: use_lm(path), random.Random(0), 400) == BOTH


def test_lexicon(tmp_path):
    path = written(tmp_path / "lexicon", ";;; drinks\ntea 1.0 T IY\ntea(2) 0.5 T EY # rare\ncafé 1 K AE F EY\n")
    assert outcomes(path, lambda: use_lexicon(path), random.Random(0), 300) == BOTH


@pytest.mark.parametrize("symbols", ["", "io"])
@pytest.mark.parametrize("kind", ["vector", "const"])
def test_openfst(tmp_path, kind, symbols):
    from tests.formats.test_openfst import pywrapfst, random_fst

    path = written(tmp_path / "fst", pywrapfst.convert(random_fst(1, symbols=symbols), kind).write_to_string())
    assert outcomes(path, lambda: use_fst(path), random.Random(0), 300) == BOTH
