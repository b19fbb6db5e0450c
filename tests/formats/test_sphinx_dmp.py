import random
import struct
from itertools import accumulate

import numpy as np
import pytest

from lvwfst.lm.loading import load_lm
from tests.formats.arpa_samples import as_ngrams, random_ngrams, random_sentences
from tests.formats.checks import refusal, warnings_in, written
from tests.formats.damage import outcomes
from tests.formats.test_damaged_files import BOTH, use_lm
from tests.formats.test_sphinx_lm import assert_agrees_with_pocketsphinx

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def dump(ngrams, endian="<", version=-1):
    """With a version above 0, the file has none."""
    field, bits = "I" if version == -3 else "H", 4 if version == -2 else 9
    words = sorted(ngram[0] for ngram in ngrams if len(ngram) == 1)
    unigrams, bigrams, trigrams = (sorted(ngram for ngram in ngrams if len(ngram) == n) for n in (1, 2, 3))

    def pack(layout, *values):
        return struct.pack(endian + layout, *values)

    def sized(layout, values):
        return pack(f"i{len(values)}{layout}", len(values), *values)

    def firsts(parents, children):
        return [0, *accumulate(sum(child[:-1] == parent for child in children) for parent in parents)]

    parts = [sized("B", b"Darpa Trigram LM\0"), sized("B", b"lm.arpa\0")]
    if version <= 0:
        parts += [pack("ii", version, 0), sized("B", b"A note\0"), pack("i", 0), pack("i", bits) * (version == -2)]
    parts.append(pack("3i", len(unigrams), len(bigrams), len(trigrams)))
    for ngram, first in zip([*unigrams, None], firsts(unigrams, bigrams), strict=True):
        parts.append(pack("iffi", 0, *ngrams.get(ngram, (0, 0)), first))
    pointers = firsts(bigrams, trigrams)
    bases = pointers[:: 1 << bits]
    if bigrams:
        for at, ngram in enumerate([*bigrams, words[:1]]):
            parts.append(pack(4 * field, words.index(ngram[-1]), at, at, pointers[at] - bases[at >> bits]))
        parts += [pack(2 * field, words.index(ngram[-1]), at) for at, ngram in enumerate(trigrams)]
        parts.append(sized("f", [ngrams[ngram][0] for ngram in bigrams]))
    if trigrams:
        parts.append(sized("f", [ngrams[ngram][1] for ngram in bigrams]))
        parts += [sized("f", [ngrams[ngram][0] for ngram in trigrams]), sized("i", bases)]
    return b"".join([*parts, sized("B", "".join(f"{word}\0" for word in words).encode())])


def some_ngrams(order, size=30, sentences=300):
    rng, words = random.Random(order), [f"é{number}" for number in range(size)]
    return random_ngrams(rng, order, [words, *random_sentences(rng, words, sentences)])


@pytest.mark.parametrize("name", ["100.lm.dmp", "turtle.lm.dmp", "turtle.ug.lm.dmp"])
def test_real_files(corpora, name, caplog):
    path = corpora / "arpa" / "pocketsphinx" / name
    model = load_lm(path)
    assert not warnings_in(caplog)
    assert_agrees_with_pocketsphinx(path, model, model.tables())


@pytest.mark.parametrize("version", [1, -1, -2, -3])
@pytest.mark.parametrize("endian", "<>")
@pytest.mark.parametrize("order", [1, 2, 3])
def test_each_version_and_byte_order(tmp_path, order, endian, version):
    ngrams = some_ngrams(order)
    path = written(tmp_path / "lm.DMP", dump(ngrams, endian, version))
    found = as_ngrams(model := load_lm(path))
    assert found.keys() == ngrams.keys() and (order == 1 or model.counts[1] > 512)
    np.testing.assert_allclose([found[words] for words in ngrams], list(ngrams.values()), atol=1e-5)
    # PocketSphinx cannot read the two versions of Sphinx-3.
    if version >= -1:
        assert_agrees_with_pocketsphinx(path, model, model.tables())


def test_cut_off_and_damaged_files(tmp_path):
    data = dump(some_ngrams(3, size=3, sentences=4))
    for size in range(21, len(data), 5):
        assert "cut off" in refusal(load_lm, written(tmp_path / str(size), data[:size]))
    path = written(tmp_path / "lm", data)
    assert outcomes(path, lambda: use_lm(path), random.Random(0), 400) == BOTH
