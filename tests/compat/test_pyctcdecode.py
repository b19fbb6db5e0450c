"""The stand-in for pyctcdecode, against pyctcdecode itself."""

import importlib
import inspect
import multiprocessing
import pickle

import numpy as np
import pytest

from lvwfst import Error, LanguageModel
from lvwfst.compat import pyctcdecode as ours
from tests.formats.checks import warnings_in
from tests.model_files import LETTERS, scores_of, spelled

TEXT = ["the cat sat", "the cat ran", "a cot sat", "the dog ran"]
METHODS = ("decode", "decode_beams", "decode_batch", "decode_beams_batch", "reset_params")


@pytest.fixture(scope="module")
def theirs():
    if not importlib.util.find_spec("pyctcdecode"):
        pytest.skip("Run `pip install --no-deps pyctcdecode pygtrie`.")
    return importlib.import_module("pyctcdecode")


@pytest.fixture
def arpa(tmp_path, monkeypatch):
    monkeypatch.setenv("LVWFST_CACHE", str(tmp_path / "cache"))
    LanguageModel.train(TEXT).save(tmp_path / "lm.arpa")
    return str(tmp_path / "lm.arpa")


def in_doubt(text="the cat sat", other="o", frame=10):
    """The other letter is a little likelier than the one in the text."""
    scores = spelled(text)
    scores[frame, [scores[frame].argmax(), LETTERS.index(other)]] = np.log([0.45, 0.55])
    return scores


def test_the_arguments_and_their_defaults_are_the_same(theirs):
    pairs = [[getattr(side.BeamSearchDecoderCTC, name) for side in (ours, theirs)] for name in METHODS]
    for pair in [*pairs, (ours.build_ctcdecoder, theirs.build_ctcdecoder)]:
        mine, other = ([(one.name, one.default) for one in inspect.signature(f).parameters.values()] for f in pair)
        assert mine == other


@pytest.mark.parametrize(("alpha", "beta"), [(0.5, 1.5), (1.3, -2.0), (0.02, 0.0), (0.0, 1.0)])
@pytest.mark.parametrize("form", [np.array, np.exp, lambda scores: scores + 3], ids=["logs", "probabilities", "logits"])
def test_beams_have_the_same_texts_and_scores(theirs, arpa, alpha, beta, form):
    mine, other = (side.build_ctcdecoder(LETTERS, arpa) for side in (ours, theirs))
    for decoder in (mine, other):
        decoder.reset_params(alpha=alpha, beta=beta)
    scores = form(in_doubt().astype(float) - np.logaddexp.reduce(in_doubt().astype(float), axis=1, keepdims=True))
    found, expected = (decoder.decode_beams(scores) for decoder in (mine, other))
    assert mine.decode(scores) == other.decode(scores) == found[0][0]
    assert [beam[0] for beam in found[:2]] == [beam[0] for beam in expected[:2]]
    for (_, _, words, *totals), (_, _, their_words, *their_totals) in zip(found[:2], expected, strict=False):
        assert words == their_words and totals == pytest.approx(their_totals, abs=0.02)


@pytest.mark.parametrize(
    ("labels", "frames"),
    [
        ([" ", "a", "b"], [1, 3, 1, 0, 2]),
        (["_", "A", "B", " "], [1, 0, 1, 3, 2]),
        (["[PAD]", "[UNK]", "|", "a"], [3, 2, 3, 0, 3]),
        (["<unk>", "▁a", "b", "▁c"], [1, 2, 4, 2, 3]),
        (["a", "##b", "c", "##d"], [0, 1, 4, 2, 3]),
    ],
)
def test_labels_are_read_alike(theirs, labels, frames):
    mine, other = (side.build_ctcdecoder(labels) for side in (ours, theirs))
    scores = 15 * np.eye(len(other._alphabet.labels))[frames]
    assert mine.decode(scores) == other.decode(scores) == mine.decode_beams(scores)[0][0]
    assert mine.decode_beams(scores)[0][3:] == pytest.approx(other.decode_beams(scores)[0][3:], abs=1e-3)
    assert mine.decode_beams(scores[:0]) == [("", None, [], 0, 0)]
    with pytest.raises(ValueError, match="shape"):
        mine.decode(scores[:, 1:])


def test_hotwords_and_unigrams(arpa):
    decoder, scores = ours.build_ctcdecoder(LETTERS, arpa), in_doubt()
    assert [decoder.decode(scores, hotwords=one) for one in (None, ["big cot"], [])] == [
        "the cat sat",
        "the cot sat",
        "the cat sat",
    ]
    assert decoder.decode(scores, hotwords=["cot"], hotword_weight=0.0) == "the cat sat"
    assert ours.build_ctcdecoder(LETTERS, arpa, ["the", "cot", "sat"]).decode(scores) == "the cot sat"


def test_text_has_the_case_of_the_labels(arpa):
    assert ours.build_ctcdecoder([label.upper() for label in LETTERS], arpa).decode(in_doubt()) == "THE CAT SAT"


def test_batches_pools_and_pickles(theirs, arpa):
    decoder, batch = ours.build_ctcdecoder(LETTERS, arpa, alpha=1.0), [in_doubt(), spelled("a dog"), scores_of("_")]
    texts = ["the cat sat", "a dog", ""]
    assert decoder.decode_batch(None, batch) == texts
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        assert decoder.decode_batch(pool, batch) == pool.map(decoder.decode, batch) == texts
        found = decoder.decode_beams_batch(pool, batch, beam_width=1)
    expected = theirs.build_ctcdecoder(LETTERS, arpa, alpha=1.0).decode_beams_batch(None, batch)
    assert [beams[0][:2] for beams in found] == [beams[0][:2] for beams in expected]
    assert [(len(beams), len(beams[0])) for beams in found] == [(1, 4)] * 3
    assert pickle.loads(pickle.dumps(ours.build_ctcdecoder(LETTERS))).decode(batch[1]) == "a dog"


def test_the_graph_is_cached_until_its_lm_changes(arpa, tmp_path, monkeypatch, caplog):
    compiled, compile = [], ours._compile
    monkeypatch.setattr(ours, "_compile", lambda *inputs: compiled.append(1) or compile(*inputs))

    def text(**weights):
        return ours.build_ctcdecoder(LETTERS, arpa, **weights).decode(in_doubt())

    assert (text(), text(alpha=0.01), len(compiled)) == ("the cat sat", "the cot sat", 1)
    LanguageModel.train(["the cot sat"]).save(arpa)
    assert (text(), len(compiled)) == ("the cot sat", 2)
    (cached,) = (tmp_path / "cache").iterdir()
    (cached / "network.arcs.bin").write_bytes(b"")
    assert (text(), text(), len(compiled)) == ("the cot sat", "the cot sat", 3)
    monkeypatch.setenv("LVWFST_CACHE", arpa)
    assert text() == "the cot sat" and "not cached" in warnings_in(caplog)[-1]


def test_what_has_no_counterpart_says_so(arpa, caplog):
    decoder = ours.build_ctcdecoder(LETTERS, arpa, lm_score_boundary=False)
    assert "has no effect" in warnings_in(caplog)[-1]
    with pytest.raises(Error, match="lm_start_state"):
        decoder.decode(in_doubt(), lm_start_state=object())
    with pytest.raises(ValueError, match="alpha is -1"):
        decoder.reset_params(alpha=-1)
