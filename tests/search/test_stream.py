import math
from itertools import pairwise

import numpy as np
import pytest
import soundfile
import soxr

from lvwfst import Decoder, Error, compile_graph
from lvwfst.lm.grammar import load_grammar
from tests import random_models as models
from tests.formats.checks import written
from tests.lattice.samples import timed
from tests.lattice.test_decoded import spelled_graph


def streamed(stream, data, size):
    partials = [stream.accept(chunk) for chunk in [data[:0], *np.split(data, range(size, len(data), size))]]
    return partials, stream.finish()


def assert_settles(partials, result):
    for partial in partials:
        assert timed(partial.settled) == timed(result.words[: len(partial.settled)])
        assert "<unk> <unk>" not in partial.text
    assert [word for partial in partials for word in partial.newly_settled] == list(partials[-1].settled)
    assert all(earlier.seconds <= later.seconds for earlier, later in pairwise(partials))


@pytest.mark.parametrize("options", [{}, {"lattices": True, "lattice_beam": 3, "nbest": 4}], ids=["plain", "lattices"])
@pytest.mark.parametrize("kind", [*models.KINDS, "spelled", "rejected"])
def test_chunks_of_scores_give_the_one_shot_result(tmp_path, kind, options):
    if kind == "spelled":
        units, graph = spelled_graph(1, "characters")
    elif kind == "rejected":
        units, table, _ = models.problem(1, "characters")
        graph = models.build_graph(units, table, load_grammar(written(tmp_path / "a.txt", "w0 w1\n")), unknown=kind)
    else:
        units, table, lm = models.problem(2, kind)
        graph = models.build_graph(units, table, lm)
    decoder, scores = Decoder(graph, beam=9, **options), models.scores(0, units, 1500, spread=5)
    whole = decoder.decode_scores(scores, id="stream")
    for size in (1, 7, 400, 5000):
        partials, result = streamed(decoder.stream(), scores, size)
        assert result == whole
        assert_settles(partials, result)
        assert kind == "rejected" or len(partials[-1].settled) > len(result.words) / 2
        assert not options or np.array_equal(result.lattice.links, whole.lattice.links)


@pytest.mark.parametrize("kind", ["plain", "chain", "characters", "pieces"])
def test_an_endpoint_comes_once_in_each_long_pause(kind):
    units, table, lm = models.problem(1, kind)
    speech = models.spoken_scores(0, units, table, ["w0", "w1"], lead=30)
    quiet = [units.hmms.blank] if kind in models.CTC_KINDS else units.hmms.columns[models.labels_of(units, [3])[0] - 1]
    pause = np.full((60, units.hmms.num_columns), -30, np.float32)
    pause[:, quiet] = 0
    scores = np.concatenate([pause, speech, pause, speech, pause])
    decoder = Decoder(models.build_graph(units, table, lm), beam=40, phone_lookahead=0)
    partials, _ = streamed(decoder.stream(endpoint_silence=20), scores, 1)
    ends = [60 + len(speech), 120 + 2 * len(speech)]
    assert [at - 20 for at, partial in enumerate(partials) if partial.endpoint] == pytest.approx(ends, abs=5)


@pytest.fixture(scope="module")
def turtle(sphinx_data):
    return Decoder(compile_graph("en-us", lm=sphinx_data / "turtle.lm.bin", lexicon=sphinx_data / "turtle.dic", jobs=1))


@pytest.fixture(scope="module")
def go_forward(sphinx_data):
    return soundfile.read(sphinx_data / "goforward.raw", dtype="int16", samplerate=16000, channels=1, subtype="PCM_16")[
        0
    ]


@pytest.mark.parametrize("rate", [16000, 44100])
def test_chunks_of_audio_of_any_size(turtle, go_forward, rate):
    samples = soxr.resample(go_forward, 16000, rate)
    whole = streamed(turtle.stream(rate), samples, len(samples))[1]
    assert whole.text == "go forward ten meters"
    for size in (97, 4000):
        partials, result = streamed(turtle.stream(rate), samples, size)
        assert (timed(result.words), result.cost) == (timed(whole.words), pytest.approx(whole.cost, rel=1e-4))
        assert_settles(partials, result)


@pytest.mark.parametrize(
    "convert", [np.float32, lambda x: x.astype(np.int32) << 16, lambda x: np.column_stack([x, x])], ids=range(3)
)
def test_a_quiet_chunk_keeps_the_scale_of_the_stream(turtle, go_forward, convert):
    samples = np.r_[go_forward, np.random.default_rng(0).integers(-1, 2, 8000, np.int16)]
    plain, result = (streamed(turtle.stream(), data, 1600)[1] for data in (samples, convert(samples)))
    assert result == plain


def test_endpoints_in_real_speech(turtle, go_forward):
    pause = np.tile(go_forward[:6000], 3)
    partials, result = streamed(turtle.stream(), np.r_[go_forward, pause, go_forward, pause], 1600)
    assert result.text == "go forward ten meters go forward ten meters"
    assert [len(partial.words) for partial in partials if partial.endpoint] == [4, 8]


def test_misuse():
    units, table, lm = models.problem(0, "characters")
    decoder = Decoder(models.build_graph(units, table, lm))
    stream = decoder.stream()
    for chunk, reason in [(np.zeros((4, 3)), "shape"), ([[0], [0, 0]], "not an array"), ([0.0], "cannot score audio")]:
        with pytest.raises(Error, match=reason):
            stream.accept(chunk)
    assert stream.finish().text == ""
    with pytest.raises(Error, match="finished"):
        stream.accept(np.zeros((1, 5)))
    with pytest.raises(Error, match="endpoint_silence"):
        decoder.stream(endpoint_silence=math.nan)
