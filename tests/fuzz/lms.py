"""Samples of n-gram models and G2P models."""

import io
import struct
import zlib
from functools import partial

import numpy as np

from lvwfst import G2p
from lvwfst.formats.fst import _openfst
from lvwfst.formats.lattice import _lattices
from lvwfst.formats.ngram import _arpa
from lvwfst.formats.ngram import store as ngram_store
from lvwfst.formats.ngram.arpa import read_arpa
from lvwfst.formats.ngram.kenlm_words import WordHints
from lvwfst.lm.loading import load_lm
from lvwfst.lm.mapped import PackedModel, ProbingModel, as_packed
from lvwfst.lm.prune import prune
from lvwfst.lm.saving import save_arpa
from tests.formats.arpa_samples import SMALL_ARPA, arpa_text
from tests.formats.checks import written
from tests.formats.kenlm_samples import as_scorer, without_words, write_kenlm_trie, write_probing
from tests.formats.sphinx_samples import write_trie
from tests.formats.test_kenlm_without_words import ALPHABET, dictionary
from tests.formats.test_sphinx_dmp import dump, some_ngrams
from tests.fuzz.samples import Sample, may_refuse, sample

ODD_ARPA = """A comment on \\data\\
\\data\\
ngram 1 = 3
ngram 2=3
ngram 3=0
ngram 4=1
\\1-grams:
-1.2e-05\t!ENTER\t+0.5
1e-7 <unk>
-inf a -99
\\2-grams:
-1 a <s>
-1 a b 0
-2 a b
\\3-grams:
\\4-grams:
-1 a a a a
\\end\\"""


def small_ngrams(order):
    return some_ngrams(order, size=3, sentences=2)


def look_up(model):
    words = np.random.default_rng(0).integers(-1, len(model.vocabulary), 3000, np.int32)
    with np.errstate(all="ignore"):
        return model.word_costs(words)


def use_lm(path, hints=None):
    model = load_lm(path, hints=hints)
    assert not np.isnan(look_up(model)).any()
    if model.can_list:
        look_up(prune(model, len(model.vocabulary) + 1))
        save_arpa(io.StringIO(), model)


def arpa(folder):
    unigrams = arpa_text({("a",): (-1, 0), ("</s>",): (-1, 0)})
    for number, text in enumerate([SMALL_ARPA, ODD_ARPA, unigrams, arpa_text(small_ngrams(5))]):
        yield sample(folder / f"{number}.arpa", text, use_lm)
    yield sample(folder / "parsed.arpa", SMALL_ARPA, lambda path: list(read_arpa(path).blocks))


def _with_last_checksum(data):
    return data[:-4] + struct.pack("<I", zlib.crc32(data[:-4]))


def _with_store_checksums(data):
    sizes = len(ngram_store.MAGIC) + 4
    order, text_size = struct.unpack_from("<IQ", data.ljust(sizes + 12), sizes)
    head = sizes + 12 + 12 * order + text_size + 4
    return _with_last_checksum(_with_last_checksum(data[:head]) + data[head:])


def _unverified(kind):
    """As a large file is used: its look-ups must stay in bounds before anything has checked it."""

    def use(path):
        with may_refuse():
            look_up(kind(str(path), np.frombuffer(path.read_bytes(), np.uint8)))
        use_lm(path)

    return use


def store(folder):
    with_codebooks = dict.fromkeys(some_ngrams(3, size=4, sentences=6), (-1, -0.5))
    # Its count of bigrams is just over a power of two, so a damaged pointer can lead far beyond them.
    with_spare_bits = some_ngrams(2, size=8, sentences=8)
    for number, ngrams in enumerate([small_ngrams(1), small_ngrams(4), with_codebooks, with_spare_bits]):
        packed = as_packed(load_lm(written(folder / "lm.arpa", arpa_text(ngrams))), "packing").data.tobytes()
        yield sample(folder / f"{number}.ngrams", packed, _unverified(PackedModel), _with_store_checksums)


def kenlm(folder):
    for order in (2, 4):
        path = write_probing(folder / f"probing-{order}.bin", small_ngrams(order))
        yield sample(path, path.read_bytes(), _unverified(ProbingModel))
    for order, quantized, compressed in [(2, False, False), (3, False, True), (3, True, False), (4, True, True)]:
        path = write_kenlm_trie(folder / f"{order}-{quantized}.bin", small_ngrams(order), quantized, compressed)
        yield sample(path, path.read_bytes(), use_lm)
    ngrams = {("on",): (-1, -1), ("no",): (-1, 0), ("on", "no"): (-1, 0)}
    wordless = without_words(write_probing(folder / "wordless.bin", ngrams)).read_bytes()
    yield sample(folder / "wordless.bin", wordless, partial(use_lm, hints=WordHints(["on", "no"])))
    scorer = as_scorer(wordless, dictionary(["on", "no"]))
    yield sample(folder / "lm.scorer", scorer, partial(use_lm, hints=WordHints(tokens=ALPHABET)))


def sphinx_lm(folder):
    for number, (order, endian, version) in enumerate([(1, "<", 1), (2, ">", -1), (3, "<", -2), (3, ">", -3)]):
        yield sample(folder / f"{number}.dmp", dump(small_ngrams(order), endian, version), use_lm)
    for order in (1, 2, 3):
        whole = write_trie(folder / f"{order}.lm.bin", arpa_text(small_ngrams(order))).read_bytes()
        yield _without_codebooks(folder / f"{order}.lm.bin", whole, order)


def _without_codebooks(path, whole, order):
    """A trie's codebooks take 256 KB each, and nearly every change would fall there. So an input leaves them out."""
    start = len(b"Trie Language Model") + 1 + 4 * order + 4
    codebooks = whole[start : start + (4 << 16) * max(2 * order - 3, 0)]

    def use():
        data, joined = path.read_bytes(), path.with_name("joined.lm.bin")
        joined.unlink(missing_ok=True)
        use_lm(written(joined, data[:start] + codebooks + data[start:]))

    return Sample(written(path, whole[:start] + whole[start + len(codebooks) :]), use)


def g2p(folder):
    def use(path):
        model = G2p.load(path)
        model.apply(["ab", "Bxá", "abbax"], nbest=3)
        repr(model)

    for order in (2, 3):
        model = G2p.train({"ab": ["A B"], "bax": ["B A K S"], "abb": ["E B"]}, order=order)
        yield sample(folder / f"{order}.g2p", model.to_bytes().tobytes(), use, _with_last_checksum)


def native_parsers(folder):
    """Without the Python around them, these try several times as many inputs."""

    def parse_arpa(path):
        parser, text = _arpa.LineParser(), path.read_bytes() + b"\n"
        for order in (1, 2, 3):
            position = 0
            while position < len(text):
                stop, position, *_ = parser.parse(text, position, order)
                position = len(text) if stop == "block" else text.index(b"\n", position) + 1

    def unpack(path):
        data = np.frombuffer(path.read_bytes(), np.uint8).copy()
        for states in (-1, 2):
            _openfst.unpack_states(data, states)
        for is_compact, cost_bytes in [(True, 4), (False, 4), (True, 8), (False, 8)]:
            _lattices.unpack_lattice(data, 2, is_compact, cost_bytes)

    yield sample(folder / "lines", SMALL_ARPA, parse_arpa)
    yield sample(folder / "fst", struct.pack("<fq2ifi", 0, 1, 1, 1, 0.5, 1) * 2, unpack)
    yield sample(folder / "lattice", struct.pack("<2fiq2i2f4i", 0, 0, 0, 1, 1, 1, 0.5, 2, 2, 7, 7, 1) * 2, unpack)
