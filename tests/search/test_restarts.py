"""A transducer's predictor that waits for a sentence's start in vain is restarted."""

import numpy as np
import pytest

import lvwfst
from tests.scripted_transducer import BLANK, LEAD, TOKENS, frames_of, scripted_model, with_rival

LATE = "_" * 450  # 36 s


def by_sentences(frame, last_tokens):
    """After a period it hears only a capital, and after a comma only a small letter."""
    token = TOKENS[frame[: len(TOKENS)].argmax()]
    logits = np.tile(frame, (len(last_tokens), 1))
    if token.islower():
        logits[np.isin(last_tokens, [BLANK, TOKENS.index(".")]), BLANK] = 2 * LEAD
    elif token.isupper():
        logits[last_tokens == TOKENS.index(","), BLANK] = 2 * LEAD
    return logits


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    return scripted_model(tmp_path_factory.mktemp("tdt"), by_sentences)


@pytest.fixture(scope="module", params=["none", "lm"])
def decoder(model, request):
    lm = "none" if request.param == "none" else lvwfst.LanguageModel.train(["it rains and we stay", "so we stay"])
    return lvwfst.Decoder(lvwfst.compile_graph(model, lm=lm), model=model)


@pytest.mark.parametrize("said", ["It rains._____and we stay.", "It rains,_____So we stay.", "and we stay."])
def test_no_words_are_lost_in_a_long_recording(decoder, said):
    assert decoder.decode_scores(frames_of(LATE + said)).text == said.replace("_____", " ")


def test_a_short_utterance_gets_the_models_own_result(decoder):
    assert decoder.decode_scores(frames_of("It rains._____and we stay")).text == "It rains."


def test_a_spare_that_is_unsure_is_not_followed(decoder):
    frames = with_rival(frames_of(LATE + "It rains._____a"), -1, "▁o", regret=0.1)
    assert decoder.decode_scores(frames).text == "It rains."


def test_a_stream_restarts_as_a_file_does(decoder):
    frames = frames_of(LATE + "It rains._____and we stay.")
    stream = decoder.stream()
    for chunk in np.array_split(frames, 40):
        stream.accept_scores(chunk)
    assert stream.finish().words == decoder.decode_scores(frames).words


def test_aligning_restarts_from_the_first_frame(model):
    graph = lvwfst.compile_graph(model, lm="none")
    found = lvwfst.align(graph, frames_of("It rains._____and we stay."), "it rains and we stay", model=model)
    assert found.mismatches == []


def test_a_likely_word_counts_only_after_another(decoder):
    def likely(said):
        frames = frames_of(LATE + "It rains._____" + said)
        frames[-len(said) :, TOKENS.index("▁z")] = np.where([one == "_" for one in said], 0, LEAD - 1)
        return decoder.decode_scores(frames).text

    assert likely("o_o_o_o") == "It rains."
    assert likely("o_a_o_a") == "It rains. a o a"


def test_a_stream_of_audio_restarts_from_the_first_frame(decoder):
    stream = decoder.stream(16000)
    stream.accept_audio(np.zeros(1))
    assert stream.accept_scores(frames_of("It rains._____and we stay.")).text == "It rains. and we stay."
