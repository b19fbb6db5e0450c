"""The stand-in for pyctcdecode, against pyctcdecode itself."""

import inspect
import json
import multiprocessing
import pickle

import kenlm
import numpy as np
import pytest

from lvwfst import Error, LanguageModel
from lvwfst.compat import pyctcdecode as ours
from tests.compat.inputs import in_doubt
from tests.formats.checks import warnings_in
from tests.model_files import LETTERS, scores_of, spelled

METHODS = ("decode", "decode_beams", "decode_batch", "decode_beams_batch", "reset_params", "__init__")
METHODS += ("save_to_dir", "load_from_dir", "load_from_hf_hub", "parse_directory_contents", "clear_class_models")


def test_the_arguments_and_their_defaults_are_the_same(theirs):
    pairs = [[getattr(side.BeamSearchDecoderCTC, name) for side in (ours, theirs)] for name in METHODS]
    pairs += [(ours.LanguageModel, theirs.LanguageModel), (ours.Alphabet.loads, theirs.Alphabet.loads)]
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
    compiled, compile = [], ours.decoder._compile
    monkeypatch.setattr(ours.decoder, "_compile", lambda *inputs: compiled.append(1) or compile(*inputs))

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


def test_what_has_no_counterpart_says_so(theirs, arpa):
    decoder = ours.build_ctcdecoder(LETTERS, arpa)
    with pytest.raises(Error, match="lm_start_state"):
        decoder.decode(in_doubt(), lm_start_state=object())
    for alpha in (-1, np.nan, np.inf):
        with pytest.raises(ValueError, match="alpha is"):
            decoder.reset_params(alpha=alpha, beta=3.0)
    assert repr(decoder).endswith("alpha 0.5, beta 1.5>")
    several = theirs.language_model.MultiLanguageModel([theirs.LanguageModel(kenlm.Model(arpa))] * 2)
    with pytest.raises(ValueError, match="MultiLanguageModel"):
        ours.BeamSearchDecoderCTC(ours.Alphabet.build_alphabet(LETTERS), several)


def decoders(sides, arpa, **params):
    return [side.build_ctcdecoder(LETTERS, arpa, **params) for side in sides]


@pytest.mark.parametrize(
    ("params", "text"),
    [
        ({"alpha": 0.0}, "the cot sat"),
        ({"alpha": 1.0}, "the cat sat"),
        ({"unigrams": []}, "the cat sat"),
        ({"unigrams": ["zebra"]}, "the cat sat"),
        ({"unigrams": ["the", "cot", "sat"]}, "the cot sat"),
    ],
)
def test_a_decoder_made_of_its_parts(theirs, arpa, params, text):
    for side in (ours, theirs):
        lm = side.LanguageModel(kenlm.Model(arpa), **params)
        assert side.BeamSearchDecoderCTC(side.Alphabet.build_alphabet(LETTERS), lm).decode(in_doubt()) == text


def test_a_high_token_min_logp_leaves_the_greedy_text(theirs, arpa):
    for decoder in decoders((ours, theirs), arpa):
        texts = [decoder.decode(in_doubt(), token_min_logp=least) for least in (0.0, -0.7, -0.9, -5.0)]
        assert texts == ["the cot sat", "the cot sat", "the cat sat", "the cat sat"]


def three_doubts():
    """Of its eight texts, all end alike."""
    scores = spelled("pin ran the dog ran")
    for frame, other in [(0, "b"), (2, "a"), (4, "t")]:
        scores[frame, [scores[frame].argmax(), LETTERS.index(other)]] = np.log([0.6 + frame / 50, 0.4 - frame / 50])
    return scores


@pytest.mark.parametrize(
    ("options", "count"),
    [({}, 8), ({"beam_width": 3}, 3), ({"beam_prune_logp": -0.7}, 3), ({"prune_history": True}, 1)],
)
def test_the_same_beams_are_kept(theirs, options, count):
    found, expected = (one.decode_beams(three_doubts(), **options) for one in decoders((ours, theirs), None))
    assert len(found) == count
    assert [beam[:3] for beam in found] == [beam[:3] for beam in expected]


def test_an_lm_sorts_the_beams_and_leaves_out_the_words_that_it_lacks(theirs, arpa):
    scores = in_doubt()
    scores[10, [LETTERS.index(letter) for letter in "aos"]] = np.log([0.3, 0.3, 0.4])
    for decoder in decoders((ours, theirs), arpa):
        assert [beam[0] for beam in decoder.decode_beams(scores, beam_prune_logp=-5.0)] == [
            "the cat sat",
            "the cot sat",
        ]


def test_unk_score_offset_weighs_the_words_that_the_lm_lacks(arpa):
    scores = in_doubt()
    scores[10, [LETTERS.index(letter) for letter in "aos"]] = [-9, -30, 0]
    texts = [ours.build_ctcdecoder(LETTERS, arpa, unk_score_offset=one).decode(scores) for one in (0.0, -50.0)]
    assert texts == ["the cst sat", "the cat sat"]


@pytest.mark.parametrize("scores_boundary", [True, False])
@pytest.mark.parametrize(("first", "text"), [("the", "cat sat"), ("a", "cot sat"), ("the dog ran a", "cot sat")])
def test_a_state_carries_the_history_into_the_next_call(theirs, arpa, scores_boundary, first, text):
    scores = in_doubt("cat sat", frame=2)
    totals = []
    for decoder in decoders((ours, theirs), arpa, lm_score_boundary=scores_boundary):
        state = decoder.decode_beams(spelled(first))[0][1]
        assert decoder.decode(scores, lm_start_state=state) == text
        totals.append({beam[0]: beam[-1] for beam in decoder.decode_beams(scores, lm_start_state=state)[:2]})
    assert totals[0] == pytest.approx(totals[1], abs=0.01)


def test_the_sentence_s_edges_can_be_left_unscored(theirs, arpa):
    both = decoders((ours, theirs), arpa, lm_score_boundary=False)
    found, expected = ({beam[0]: beam[-1] for beam in one.decode_beams(in_doubt())[:2]} for one in both)
    assert found == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("has_lm", [True, False])
@pytest.mark.parametrize(
    ("hotwords", "text"),
    [
        (["cot"], "the cot sat"),
        (["cat"], "the cat sat"),
        ([" a  cot ", ""], "the cot sat"),
        (["cat", "co"], "the cat sat"),
    ],
)
def test_each_whole_word_of_a_hotword_counts(theirs, arpa, has_lm, hotwords, text):
    for decoder in decoders((ours, theirs), arpa if has_lm else None):
        assert decoder.decode(in_doubt(), hotwords=hotwords, hotword_weight=20.0) == text


@pytest.mark.parametrize("hotword", ["b.a.", "b,"])
def test_a_hotword_may_have_punctuation(theirs, hotword):
    labels = ["", " ", *"abp.,"]
    logits = 20 * np.eye(len(labels))[[labels.index(letter) for letter in hotword]]
    logits[0, labels.index("p")] = 20.5
    for side in (ours, theirs):
        decoder = side.build_ctcdecoder(labels)
        assert decoder.decode(logits) == "p" + hotword[1:]
        assert decoder.decode(logits, hotwords=[hotword]) == hotword


@pytest.mark.parametrize(
    ("labels", "frames", "words"),
    [
        (["", " ", "n", "o"], [1, 0, 2, 3, 0, 3, 3, 2, 0, 1, 1], [("noon", (2, 8))]),
        (["", " ", "n", "o"], [2, 2, 3, 0, 0, 1, 0, 3, 2, 2], [("no", (0, 3)), ("on", (7, 10))]),
        (["", "▁at", "▁no", "on"], [0, 1, 2, 3, 3, 0], [("at", (1, 2)), ("noon", (2, 5))]),
        (["", "no", "##n", "##o"], [1, 0, 0, 1, 3, 2], [("no", (0, 1)), ("noon", (3, 6))]),
    ],
)
def test_a_word_s_frames_leave_out_the_blanks_and_spaces_around_it(theirs, labels, frames, words):
    for side in (ours, theirs):
        assert side.build_ctcdecoder(labels).decode_beams(np.eye(4)[frames])[0][2] == words


def test_any_numbers_give_beams(arpa):
    rng = np.random.default_rng(0)
    for decoder in (ours.build_ctcdecoder(LETTERS), ours.build_ctcdecoder(LETTERS, arpa)):
        for frames in range(20):
            logits = rng.normal(size=(frames, len(LETTERS))) * rng.choice([1, 30])
            text, _, words, *_ = decoder.decode_beams(logits)[0]
            assert text == " ".join(word for word, _ in words)
            assert isinstance(decoder.decode(logits, token_min_logp=0), str)


def test_real_speech_gives_its_text_without_an_lm(theirs, corpora):
    labels = json.loads((corpora / "librispeech/wav2vec2-vocab.json").read_text())
    labels = sorted(labels, key=labels.get)
    mine, other = (side.build_ctcdecoder(labels) for side in (ours, theirs))
    with np.load(corpora / "librispeech/dev/wav2vec2-base-960h.npz") as stored:
        for key in sorted(stored)[:3]:
            logits = stored[key].astype(np.float32)
            assert mine.decode(logits) == other.decode(logits)
