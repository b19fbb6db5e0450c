"""Speech with digital silence in it gives the words of the speech alone, at their new times."""

import io
from functools import cache

import numpy as np
import pytest
import soundfile
import soxr

import lvwfst
from lvwfst import Decoder, examples
from lvwfst.acoustic.model import Gap
from recipes.benchmarks.kaldi_tools import run
from tests.kaldi.recipe import Recipe
from tests.search.test_stream import assert_settles, streamed

RATE, GAP = 16000, 32000
FILLINGS = {
    "zeros": np.zeros(GAP),
    "offset": np.full(GAP, 0.2),
    "dither": np.random.default_rng(0).integers(-1, 2, GAP) / 32768,
    "A-law": np.random.default_rng(0).choice([-8, 8], GAP) / 32768,
}
ZEROS = FILLINGS["zeros"]


@pytest.fixture(scope="module")
def speech(corpora, sphinx_data):
    """For a family, its graph and an utterance."""

    @cache
    def of(family):
        if family == "kaldi":
            recipe = Recipe(corpora)
            # Among so few words the best path is far ahead, also for a model that is trained anew.
            said = [line.partition(" ")[2] for line in (recipe.reference / "text").read_text().splitlines()]
            graph = lvwfst.compile_graph(recipe.model("tri1"), lang=recipe.lang, lm=lvwfst.LanguageModel.train(said))
            return graph, soundfile.read(recipe.audio["5683-32865-0000"])[0]
        graph = lvwfst.compile_graph("en-us", lm=sphinx_data / "turtle.lm.bin", lexicon=sphinx_data / "turtle.dic")
        return graph, np.fromfile(sphinx_data / "goforward.raw", "<i2") / 32768

    return of


def times(words):
    return np.array([(word.start, word.end) for word in words])


def with_gaps(samples, at, filling=ZEROS):
    return np.r_[filling, samples[:at], filling, samples[at:], filling]


@pytest.mark.parametrize("filling", FILLINGS)
@pytest.mark.parametrize("family", ["sphinx", "kaldi"])
def test_silence_around_and_between_sentences(speech, family, filling, caplog):
    graph, samples = speech(family)
    decoder, twice = Decoder(graph), np.r_[samples, samples]
    padded = with_gaps(twice, len(samples), FILLINGS[filling])
    for decode in (lambda one: decoder.decode(one, RATE), lambda one: streamed(decoder.stream(), one, 3000)[1]):
        plain, result = decode(twice), decode(padded)
        assert result.text == plain.text != "" and result.reached_final and not caplog.records
        shifts = np.where(times(plain.words)[:, :1] < len(samples) / RATE, 2, 4)
        np.testing.assert_allclose(times(result.words), times(plain.words) + shifts, atol=0.1)
        assert result.stats["seconds"] == pytest.approx(len(padded) / RATE, abs=0.011)


@pytest.mark.parametrize("change", ["MP3", "Opus", "resampled"])
def test_zeros_that_are_no_longer_exact(speech, change):
    graph, samples = speech("sphinx")
    padded, rate = with_gaps(np.r_[samples, samples], len(samples)), RATE
    if change == "resampled":
        padded, rate = soxr.resample(padded, RATE, 44100), 44100
    else:
        container, codec = ("MP3", "MPEG_LAYER_III") if change == "MP3" else ("OGG", "OPUS")
        soundfile.write(file := io.BytesIO(), padded, RATE, codec, format=container)
        padded = soundfile.read(io.BytesIO(file.getvalue()))[0]
    decoder = Decoder(graph)
    for result in (decoder.decode(padded, rate), streamed(decoder.stream(rate), padded, 5000)[1]):
        assert result.text == "go forward ten meters go forward ten meters"


@pytest.mark.parametrize("search", ["static", "tree", "two-pass"])
def test_a_word_that_is_cut_in_two_keeps_its_longer_part(speech, search):
    graph, samples = speech("sphinx")
    decoder = Decoder(graph, search=search)
    plain = decoder.decode(samples, RATE)
    cut = plain.words[1].start + 0.1
    result = decoder.decode(with_gaps(samples, round(cut * RATE)), RATE)
    expected = times(plain.words) + np.c_[[2, 4, 4, 4]]
    expected[1, 0] = cut + 4
    assert result.text == plain.text
    np.testing.assert_allclose(times(result.words), expected, atol=0.05)


def test_dropouts_keep_the_words_and_their_times(speech):
    graph, samples = speech("sphinx")
    plain = Decoder(graph).decode(samples, RATE)
    result = Decoder(graph).decode(np.where(np.arange(len(samples)) % 3000 < 400, 0, samples), RATE)
    assert result.text == plain.text
    np.testing.assert_allclose(times(result.words), times(plain.words), atol=0.08)


@pytest.mark.parametrize("gain", [3e-3, 1e-3])
@pytest.mark.parametrize("family", ["sphinx", "kaldi"])
def test_faint_speech_is_no_silence(speech, family, gain):
    graph, samples = speech(family)
    assert Decoder(graph).decode(samples * gain, RATE).text == Decoder(graph).decode(samples, RATE).text


def test_silence_alone_forces_no_words_from_a_grammar(caplog):
    decoder = Decoder(lvwfst.compile_graph("en-us", lexicon={"oh": ["OW"]}, grammar=["oh"]), nbest=2)
    for filling in FILLINGS.values():
        partials, last = streamed(decoder.stream(), filling, 1600)
        for result in (decoder.decode(filling, RATE), last):
            assert (result.text, result.stats["seconds"]) == ("", 2) and not any(one.words for one in result.nbest)
        assert partials[-1].seconds > 1.98 and not any(one.words or one.endpoint for one in partials)
    assert not caplog.records


@pytest.mark.parametrize("size", [160, 1777])
@pytest.mark.parametrize("words", [1, 4])
def test_muting_right_after_a_word_gives_that_word_and_an_endpoint(speech, words, size):
    """One word is shorter than the second that a stream waits for at its start."""
    graph, samples = speech("sphinx")
    decoder = Decoder(graph)
    said = decoder.decode(samples, RATE).words[-words:]
    tight = samples[round(said[0].start * RATE) : round(said[-1].end * RATE)]
    padded = with_gaps(np.r_[tight, tight], len(tight))
    partials, result = streamed(decoder.stream(), padded, size)
    assert result.text.split() == [word.word for word in said] * 2
    assert result.words == streamed(decoder.stream(), padded, len(padded))[1].words
    assert_settles(partials, result)
    ends = [(len(one.words), at * size / RATE) for at, one in enumerate(partials) if one.endpoint]
    expected = [(count * words, count * (2 + len(tight) / RATE) + 0.5) for count in (1, 2)]
    np.testing.assert_allclose(ends, expected, atol=0.15)


@pytest.mark.parametrize("family", ["sphinx", "kaldi"])
def test_lattices_and_scores_keep_the_times(speech, family):
    graph, samples = speech(family)
    decoder, padded = Decoder(graph, lattices=True, nbest=2), with_gaps(samples, len(samples) // 2)
    result = decoder.decode(padded, RATE)
    assert result.nbest[0].words == result.words and result.lattice.times.max() == result.stats["seconds"]
    assert result.lattice.best().cost == pytest.approx(result.cost, abs=0.01)
    scores = decoder.recognizer.model.load().score(np.r_[ZEROS, samples, ZEROS], RATE)
    plain, scored = decoder.decode(samples, RATE), decoder.decode_scores(scores)
    assert scored.text == plain.text
    np.testing.assert_allclose(times(scored.words), times(plain.words) + 2, atol=0.1)


def test_kaldi_reads_a_transition_id_for_each_frame_of_a_gap(speech, corpora, kaldi_programs, tmp_path):
    graph, samples = speech("kaldi")
    result = Decoder(graph, lattices=True).decode(np.r_[ZEROS, samples, ZEROS, samples], RATE)
    result.lattice.save(tmp_path / "one.lat", "kaldi")
    recipe = Recipe(corpora)
    run(
        f"lattice-1best --acoustic-scale=0.1 ark:one.lat ark:- | lattice-align-words "
        f"{recipe.lang}/phones/word_boundary.int {recipe.model('tri1')}/final.mdl ark:- ark:- | nbest-to-ctm ark:- ctm",
        tmp_path,
    )
    starts = [float(line.split()[2]) for line in (tmp_path / "ctm").read_text().splitlines()]
    assert starts == pytest.approx([word.start for word in result.words], abs=0.051)


def test_silence_does_not_count_in_a_speakers_mean(speech, tmp_path):
    graph, samples = speech("kaldi")
    for name, own in {"a": samples, "b": np.zeros(20 * RATE), "c": np.r_[ZEROS, samples, ZEROS]}.items():
        soundfile.write(tmp_path / f"{name}.wav", own, RATE)
    (tmp_path / "wav.scp").write_text("".join(f"{name} {tmp_path}/{name}.wav\n" for name in "abc"))
    (tmp_path / "utt2spk").write_text("a s\nb s\nc s\n")
    plain, results = Decoder(graph).decode(samples, RATE), list(Decoder(graph).decode_many(tmp_path))
    assert [result.text for result in results] == [plain.text, "", plain.text]
    assert results[0].cost == pytest.approx(plain.cost, rel=1e-3)


def test_gaps_among_the_scores_of_a_ctc_model():
    decoder, scores = Decoder(examples.graph(), lattices=True), np.float32(examples.scores("lights on"))
    plain = decoder.decode_scores(scores)
    cut = round(plain.words[1].start / 0.02)
    blocks = [Gap(30), Gap(20), (scores[:3], 0), Gap(2), (scores[3:cut], 0), Gap(100), (scores[cut:], 0), Gap(7)]
    result = decoder.recognizer.decode(blocks, "gaps")
    assert (result.text, result.cost, result.stats["frames"]) == (plain.text, plain.cost, len(scores) + 159)
    np.testing.assert_allclose(times(result.words), times(plain.words) + np.array([[1, 1.04], [3.04, 3.04]]))
