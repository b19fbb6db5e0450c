"""The two meanings of an LM's back-off in a graph, and what a graph stores for the exact one.

csrc/lm/exact_backoff.h has the method.
"""

from dataclasses import dataclass

import numpy as np

# A word backs off only where no n-gram lists it; or, as in Kaldi, wherever that is cheaper.
BACKOFFS = EXACT, EPSILON_BACKOFF = "exact", "epsilon"
# The output label of a back-off arc is this plus the history that it leaves.
FIRST_BACKOFF_LABEL = 1 << 30


@dataclass(frozen=True)
class ListedWords:
    """The fields of an `NgramModel` that tell which words each history lists."""

    starts: np.ndarray
    words: np.ndarray
    children: np.ndarray
    suffixes: np.ndarray


def fits_contexts(num_histories: int, order: int) -> bool:
    """Whether a history and a length fit into the 31 bits of a token's context."""
    return num_histories << max(order - 1, 1).bit_length() <= 1 << 31
