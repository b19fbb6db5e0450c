"""Aligning with models that write text: transducers, and CTC models with a folded graph."""

import random

import numpy as np
import pysubs2
import pytest

import lvwfst
from tests.acoustic import tiny_transducers
from tests.model_files import scores_of
from tests.scripted_transducer import LETTERS, SHIFT, frames_of, scripted_model

CTC_TOKENS = ["<pad>", "|", *LETTERS]


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    return scripted_model(tmp_path_factory.mktemp("tdt"))


@pytest.fixture(scope="module", params=["none", "grammar"])
def align(model, request):
    """The graph's language plays no part."""
    language = {"grammar": ["yes", "no"]} if request.param == "grammar" else {"lm": "none"}
    graph = lvwfst.compile_graph(model, **language)
    return lambda heard, text, **options: lvwfst.align(graph, frames_of(heard), text, model=model, **options)


@pytest.fixture(scope="module")
def cased_ctc():
    return lvwfst.compile_graph(tokens=CTC_TOKENS, lm="none")


def ctc_scores(text):
    """A digit takes about as long as its word."""
    frames = "".join(letter + "_" * (15 if letter.isdigit() else 1) for letter in text.replace(" ", "|"))
    return scores_of(frames, CTC_TOKENS)


def in_frames(words):
    return [(word.word, round(word.start / SHIFT, 2), round(word.end / SHIFT, 2)) for word in words]


@pytest.mark.parametrize("strict", [False, True])
def test_words_have_the_times_of_their_tokens(align, strict):
    found = align("__Hello,___all good.__", "HELLO all good", strict=strict)
    assert in_frames(found.words) == [("HELLO", 2, 7), ("all", 11, 14), ("good", 14, 18)]
    assert "".join(phone.word for phone in found.phones) == "helloallgood"
    assert found.seconds == pytest.approx(21 * SHIFT)


SAME_SPEECH = [
    ("A 12-ounce latte, please.", "a twelve ounce latte please"),
    ("a twelve ounce latte please", "A 12-ounce latte, please."),
    ("Printed in 1473 at Ulm.", "printed in fourteen seventy-three at ulm"),
    ("Printed in 1473 at Ulm.", "Printed in 1473 at Ulm"),
    ("Mr. Smith paid $5 then.", "MISTER SMITH PAID FIVE DOLLARS THEN"),
    ("The café is open.", "the CAFÉ is open"),
    ("我们好。我好。", "我们好，我好"),
]


@pytest.mark.parametrize(("heard", "text"), SAME_SPEECH)
def test_a_transducers_writing_is_no_mismatch(align, heard, text):
    found = align(heard, text)
    assert found.mismatches == []
    assert min(word.confidence for word in found.words) > 0.9


@pytest.mark.parametrize(("heard", "text"), SAME_SPEECH)
def test_a_ctc_models_writing_is_no_mismatch(cased_ctc, heard, text):
    found = lvwfst.align(cased_ctc, ctc_scores(heard), text)
    assert found.mismatches == []
    assert min(word.confidence for word in found.words) > 0.5


def test_another_number_is_doubted(align, cased_ctc):
    heard, text = "I have 12 cats here.", "I have sixty cats here"
    for found in (align(heard, text), lvwfst.align(cased_ctc, ctc_scores(heard), text)):
        assert [word.word for word in found.words if word.confidence < 0.5] == ["sixty"]


def test_a_character_of_several_bytes_is_one_phone(align):
    assert [phone.word for phone in align("Café 我们", "café 我们").phones] == list("café我们")


def test_a_word_that_the_model_misspells_is_found(align):
    found = align("Peter Schoffer printed it.", "Peter Schoeffer printed it")
    assert in_frames(found.words)[1] == ("Schoeffer", 5, 13)
    assert found.mismatches == []


def test_mismatches_have_the_times_of_their_speech(align):
    found = align("The train__quickly vanished__leaves today.", "The train leaves from platform seventeen today")
    assert [(one.kind, one.text) for one in found.mismatches] == [
        ("not written", ""),
        ("not spoken", "from platform seventeen"),
    ]
    assert (found.mismatches[0].start, found.mismatches[0].end) == pytest.approx((10 * SHIFT, 25 * SHIFT))


def test_strict_puts_words_where_the_model_heard_nothing(align):
    first, missed, last = align("The____________leaves", "the train leaves", strict=True).words
    assert first.end <= missed.start < missed.end <= last.start


def test_silence_fits_no_text(align):
    assert not align("_" * 40, "the train leaves").fits


def test_a_long_text_with_a_passage_missing_and_one_added(align):
    rng = random.Random(0)
    words = ["".join(rng.choices("abcdefghijklmnop", k=5)) for _ in range(430)]
    found = align("_".join(words[:400]), [*words[:100], *words[130:300], *words[400:], *words[300:400]])
    assert [
        (word.word, start)
        for word, (_, start, _) in zip(found.words, in_frames(found.words), strict=True)
        if word.spoken
    ] == [(words[at], 6 * at) for at in [*range(100), *range(130, 400)]]


def test_subtitles_are_retimed(align, tmp_path):
    path = tmp_path / "late.srt"
    path.write_text("1\n00:00:09,000 --> 00:00:10,000\nHello there\n\n2\n00:00:11,000 --> 00:00:12,000\n12 cats\n")
    cues = pysubs2.SSAFile.from_string(align("_____Hello there._____Twelve cats.", path).to_subtitles())
    assert [(cue.start, cue.end) for cue in cues] == [(400, 1200), (1680, 2480)]


@pytest.mark.parametrize("strict", [False, True])
def test_a_cased_ctc_model_aligns_as_without_folding(cased_ctc, strict):
    text = "The train leaves at seven"
    scores = ctc_scores(text) + np.random.default_rng(0).normal(0, 6, ctc_scores(text).shape).astype(np.float32)
    scores[:, [CTC_TOKENS.index(mark) for mark in "0123456789.,-$。"]] = -100
    unfolded = lvwfst.compile_graph(tokens=CTC_TOKENS, lm="none", fold=False)
    found, expected = (lvwfst.align(graph, scores, text, strict=strict) for graph in (cased_ctc, unfolded))
    assert cased_ctc.data.is_folded
    assert found.words == expected.words
    assert found.phones == expected.phones


@pytest.mark.parametrize("layout", ["nemo", "tdt", "zipformer", "streaming_zipformer"])
def test_each_kind_of_transducer_aligns_its_own_text_across_digital_silence(layout, tmp_path):
    graph = lvwfst.compile_graph(getattr(tiny_transducers, layout)(tmp_path), lm="none")
    noise = np.random.default_rng(0).normal(0, 0.1, 32000)
    samples = np.r_[np.zeros(48000), noise, np.zeros(48000), noise]
    decoded = lvwfst.Decoder(graph).decode(samples, 16000)
    found = lvwfst.align(graph, samples, decoded.text, sample_rate=16000)
    assert found.mismatches == []
    assert all(word.start < word.end for word in found.words)
    # Decoding gives a word a whole frame, so where many are written in one, the last may slip past the silence.
    slips = [abs(word.start - own.start) > 0.25 for word, own in zip(found.words, decoded.words, strict=True)]
    assert sum(slips) <= 1
    assert found.to_textgrid().count("item [") == 3


@pytest.mark.parametrize("strict", [False, True])
def test_speech_that_is_too_short_is_refused(align, strict):
    for heard in ("", "_"):
        with pytest.raises(lvwfst.Error, match="too short"):
            align(heard, "the train leaves at seven", strict=strict)


def test_scores_that_are_no_numbers_are_refused(cased_ctc):
    scores = ctc_scores("I have 12 cats.")
    scores[14] = np.nan
    with pytest.raises(lvwfst.Error, match="frame 14 holds NaN"):
        lvwfst.align(cased_ctc, scores, "I have twelve cats")
