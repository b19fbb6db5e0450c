"""A long recording that is searched in sections gives what one search does."""

import threading

import numpy as np
import pytest
import soundfile

import lvwfst
from lvwfst import Decoder
from lvwfst.decoding import sections
from lvwfst.search.frame.passes import SearchPass
from tests.kaldi.recipe import Recipe

RATE = 16000


@pytest.fixture(scope="module")
def talk(corpora):
    """Half a minute of speech, and an LM that knows it."""
    recipe = Recipe(corpora)
    said = [line.partition(" ")[2].lower() for line in (recipe.reference / "text").read_text().splitlines()]
    return np.concatenate([soundfile.read(path)[0] for path in recipe.audio.values()]), lvwfst.LanguageModel.train(said)


@pytest.fixture(scope="module")
def graph(talk):
    return lvwfst.compile_graph("en-us", lm=talk[1])


@pytest.fixture
def short_sections(monkeypatch):
    """Call it to have them. It gives a list that gets whether each join was made."""
    joins, meeting = [], sections._meeting

    def shorten():
        monkeypatch.setattr(sections, "SECTION_SECONDS", 4.0)
        monkeypatch.setattr(sections, "LEAST_SECTION_SECONDS", 2.0)
        monkeypatch.setattr(sections, "OVERLAP_SECONDS", 1.0)
        monkeypatch.setattr(sections, "_meeting", lambda *given: joins.append(meeting(*given)) or joins[-1])
        return joins

    return shorten


def assert_same_in_sections(decoder, samples, short_sections, least_joins=2):
    whole, joins = decoder.decode(samples, RATE), short_sections()
    one, three = (decoder.decode(samples, RATE, jobs=jobs) for jobs in (1, 3))
    assert one == three and sum(map(bool, joins)) >= 2 * least_joins
    assert (one.words, one.reached_final) == (whole.words, whole.reached_final)
    assert one.cost == pytest.approx(whole.cost, abs=0.02)
    assert (
        one.stats["frames"] == whole.stats["frames"] and one.stats["frames_searched"] > whole.stats["frames_searched"]
    )


@pytest.mark.parametrize(
    "options", [{}, {"preset": "fast"}, {"search": "tree"}, {"hotwords": ["paid", "zebra crossing"]}], ids=str
)
def test_searches_and_options(graph, talk, options, short_sections):
    assert_same_in_sections(Decoder(graph, **options), talk[0], short_sections)


def test_a_whole_lm(talk, short_sections):
    graph = lvwfst.compile_graph("en-us", lm=talk[1], static_ngrams=1)
    assert_same_in_sections(Decoder(graph), talk[0], short_sections)


def test_a_kaldi_model_with_its_own_g(corpora, talk, short_sections):
    recipe = Recipe(corpora)
    assert_same_in_sections(
        Decoder(lvwfst.compile_graph(recipe.model("tri1"), lang=recipe.lang)), talk[0], short_sections
    )


@pytest.mark.parametrize("place", [0, 5, None], ids=["first", "inside", "last"])
def test_a_stretch_without_words_and_digital_silence(graph, talk, short_sections, place):
    pause = np.r_[np.zeros(RATE), np.random.default_rng(0).normal(0, 1e-3, 9 * RATE)]
    at = len(talk[0]) if place is None else place * RATE
    assert_same_in_sections(Decoder(graph), np.r_[talk[0][:at], pause, talk[0][at:]], short_sections, least_joins=1)


def test_paths_that_never_meet(graph, talk, short_sections, monkeypatch):
    whole = Decoder(graph).decode(talk[0], RATE)
    short_sections()
    monkeypatch.setattr(sections, "_meeting", lambda *given: None)
    result = Decoder(graph).decode(talk[0], RATE, jobs=2)
    assert (result.words, result.cost) == (whole.words, whole.cost)


def test_one_file_gets_all_the_threads(graph, talk, short_sections, monkeypatch):
    short_sections()
    both, started, track = threading.Barrier(2, timeout=30), [], sections._Track

    def meet(*given):
        started.append(threading.get_ident())
        if len(started) <= 2:
            both.wait()
        return track(*given)

    monkeypatch.setattr(sections, "_Track", meet)
    assert next(Decoder(graph).decode_many([talk[0]], RATE, jobs=2)).words and len(set(started)) == 2


def test_an_error_in_a_section_is_the_recordings(graph, talk, short_sections, monkeypatch):
    short_sections()
    monkeypatch.setattr(SearchPass, "finish", lambda self: (_ for _ in ()).throw(MemoryError))
    with pytest.raises(lvwfst.Error, match="talk: the search ran out of memory"):
        Decoder(graph).decode(talk[0], RATE, id="talk", jobs=2)


def test_a_lattice_is_of_one_search(graph, talk, short_sections):
    joins = short_sections()
    assert Decoder(graph, nbest=2).decode(talk[0], RATE).nbest and not joins
