"""Speech gives the same words after hiss, among other speakers, and in a stream, as it does alone in a file."""

import numpy as np
import pytest
import soundfile

import lvwfst
from lvwfst import Decoder
from lvwfst.acoustic.hmm.units import ENDS, PAUSE
from lvwfst.evaluate.wer import count_errors
from lvwfst.search.frame._words import WordReader
from lvwfst.search.frame.sentences import closed, open_words
from tests.kaldi.recipe import Recipe
from tests.search.test_stream import assert_settles, streamed

RATE = 16000


def hiss(seconds):
    return np.random.default_rng(0).normal(0, 1e-3, round(seconds * RATE))


@pytest.fixture(scope="module")
def parts(corpora):
    """Six utterances, each at its own level."""
    recordings = [soundfile.read(path)[0] for path in Recipe(corpora).audio.values()]
    return [samples * (1 if at % 2 else 0.2) for at, samples in enumerate(recordings)]


@pytest.fixture(scope="module")
def said(corpora):
    lines = (Recipe(corpora).reference / "text").read_text().splitlines()
    return [line.partition(" ")[2].lower() for line in lines]


@pytest.fixture(scope="module", params=["sphinx", "kaldi"])
def decoder(request, corpora, said):
    recipe, lm = Recipe(corpora), lvwfst.LanguageModel.train(said)
    if request.param == "sphinx":
        return Decoder(lvwfst.compile_graph("en-us", lm=lm))
    return Decoder(lvwfst.compile_graph(recipe.model("tri1"), lm=lm, lexicon=recipe.lang))


def both_ways(decoder, samples):
    return decoder.decode(samples, RATE), streamed(decoder.stream(RATE), samples, 3200)[1]


def test_speech_after_long_hiss(decoder, parts):
    alone = decoder.decode(parts[1], RATE)
    for result in both_ways(decoder, np.r_[hiss(20), parts[1]]):
        assert result.text == alone.text
        assert result.words[0].start == pytest.approx(20 + alone.words[0].start, abs=0.1)


@pytest.mark.parametrize("between", [hiss(10), np.zeros(3 * RATE)], ids=["hiss", "zeros"])
def test_joined_utterances_keep_their_words_and_times(decoder, parts, said, between):
    padded = [np.r_[samples, between] for samples in parts]
    starts = np.cumsum([0, *map(len, padded[:-1])]) / RATE
    alone = [decoder.decode(samples, RATE) for samples in parts]
    reference = " ".join(said).split()
    # Kaldi's model is small. With one mean for all, it makes 18 errors in the hiss.
    most_errors = 8 if decoder.recognizer.model.load().family == "kaldi" else 1
    times = [start + one.words[0].start for start, one in zip(starts, alone, strict=True)]
    samples = np.concatenate(padded)
    assert decoder.decode(samples, RATE, jobs=1) == decoder.decode(samples, RATE, jobs=3)
    for result in both_ways(decoder, samples):
        assert count_errors(reference, result.text.lower().split()).errors <= most_errors
        assert np.abs(np.subtract.outer([word.start for word in result.words], times)).min(axis=0).max() < 0.1
        assert result.stats["seconds"] == pytest.approx(len(samples) / RATE, abs=0.05)


def test_sentences_of_a_stream_settle_alike_in_any_chunks(decoder, parts):
    samples = np.concatenate([np.r_[one, hiss(2)] for one in parts[:3]])
    whole = streamed(decoder.stream(RATE), samples, len(samples))[1]
    partials, result = streamed(decoder.stream(RATE), samples, 777)
    assert result.words == whole.words
    assert result.cost == pytest.approx(whole.cost, rel=1e-4)
    assert_settles(partials, result)
    assert [len(partial.words) for partial in partials if partial.endpoint][:2] == [7, 16]


@pytest.fixture(scope="module")
def twice(sphinx_data):
    samples = np.fromfile(sphinx_data / "goforward.raw", "<i2") / 32768
    return np.r_[samples, hiss(5), samples, hiss(5)]


def test_an_lm_starts_a_sentence_after_a_pause(tmp_path, twice):
    """In this LM "go" is likely only at the start of a sentence, and its homophone everywhere else."""
    unigrams = ["-99 <s> 0", "-1 </s>", "-6 go 0", "-1 goh 0", "-1 forward 0", "-1 ten 0", "-1 meters 0"]
    sections = ["\\data\\", "ngram 1=7", "ngram 2=1", "", "\\1-grams:", *unigrams, "", "\\2-grams:", "-0.1 <s> go"]
    (tmp_path / "lm.arpa").write_text("\n".join([*sections, "", "\\end\\", ""]))
    graph = lvwfst.compile_graph("en-us", lm=tmp_path / "lm.arpa", add_words={"goh": ["G OW"]})
    for result in both_ways(Decoder(graph), twice):
        assert result.text == "go forward ten meters go forward ten meters"


def test_a_grammar_keeps_one_sentence_across_a_pause(twice):
    sentence = "go forward ten meters go forward ten meters"
    for result in both_ways(Decoder(lvwfst.compile_graph("en-us", grammar=[sentence, "go backward"])), twice):
        assert result.text == sentence


def test_a_sentence_that_stops_inside_a_word_leaves_the_next_its_times():
    words = lvwfst.compile_graph("en-us", grammar=["yes", "no"]).data.words
    yes, no = (list(words.names).index(word) for word in ("yes", "no"))
    cut_off = np.int32([[yes, 0], [-PAUSE, 30]])
    reader = WordReader(words, 0.01)
    reader.read(np.r_[closed(cut_off, open_words(cut_off)), np.int32([[no, 30], [-ENDS, 80]])])
    assert [(word.word, word.end) for word in reader.words] == [("yes", 0.3), ("no", 0.8)]
