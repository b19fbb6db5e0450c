"""What a search graph needs to know of its network's labels."""

from typing import NamedTuple

import numpy as np


class InputLabels(NamedTuple):
    """Label 0 reads nothing, and the others run up to `last`. The arrays are by label."""

    last: int
    units: np.ndarray  # int32: the phone or token that it reads
    marks: np.ndarray  # uint8: whether it begins a word, ends one, or is a pause
    next_units: np.ndarray | None = None  # uint64: those that can follow it, unit u as bit u mod 64


class OutputLabels(NamedTuple):
    """Label 0 writes nothing. After the words come the label that opens a spelled word, and then its pieces."""

    size: int
    last_word: int
    backoffs: range = range(0)  # They lie beyond the others.
