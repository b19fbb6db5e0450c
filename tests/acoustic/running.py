"""What the tests of running networks share."""

import numpy as np
import pytest

from lvwfst import Decoder, compile_graph, load_model

RATE = 16000


def noise(seconds, seed=0, level=0.1):
    return np.random.default_rng(seed).normal(0, level, round(seconds * RATE)).astype(np.float32)


def clips(count=12):
    return {f"clip{at:02}": noise(0.5 + 0.137 * (at * 5 % 12), at) for at in range(count)}


def decoder_of(path, **options):
    model = load_model(path)
    return Decoder(compile_graph(model, lm="none"), model=model, **options)


def assert_as_alone(decoder, speech, results):
    assert [result.id for result in results] == list(speech)
    for result in results:
        alone = decoder.decode(speech[result.id], RATE)
        assert result.words == alone.words
        assert result.stats["frames"] == alone.stats["frames"]
        assert result.cost == pytest.approx(alone.cost, rel=1e-4, abs=1e-3)
