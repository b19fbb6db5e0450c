"""The two meanings of an LM's back-off in a graph, and what a graph stores for the exact one.

csrc/lm/exact_backoff.h has the method.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from lvwfst.graph.checks import require, require_array
from lvwfst.graph.parts import unpack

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

    @classmethod
    def of(cls, arrays: Mapping[str, np.ndarray], num_words: int) -> "ListedWords":
        """From a graph's arrays. Only their sizes are checked, as reading them would undo the mapping."""
        listed = unpack(cls, "lm", {}, arrays)
        nodes, histories = len(listed.words), len(listed.suffixes)
        require_array(listed.starts, "lm.starts", "i8", len(listed.starts), below=nodes + 1)
        require(listed.starts[:3].tolist() == [0, 1, num_words + 1], "its LM has other words")
        require(len(listed.starts) > 3 and listed.starts[1:].min() > 0, "its LM has no histories")
        require_array(listed.words, "lm.words", "i4", nodes)
        require_array(listed.children, "lm.children", "i4", histories + 1)
        require_array(listed.suffixes, "lm.suffixes", "i4", histories)
        return listed


def fits_contexts(num_histories: int, order: int) -> bool:
    """Whether a history and a length fit into the 31 bits of a token's context."""
    return num_histories << max(order - 1, 1).bit_length() <= 1 << 31
