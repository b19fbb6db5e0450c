"""A tiny LM's text, and scores that leave it something to settle."""

import numpy as np

from tests.model_files import LETTERS, spelled

TEXT = ["the cat sat", "the cat ran", "a cot sat", "the dog ran"]


def in_doubt(text="the cat sat", other="o", frame=10):
    """The other letter is a little likelier than the one in the text."""
    scores = spelled(text)
    scores[frame, [scores[frame].argmax(), LETTERS.index(other)]] = np.log([0.45, 0.55])
    return scores
