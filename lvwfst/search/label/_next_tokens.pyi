from collections.abc import Sequence

import numpy as np

from lvwfst.search.label._reader import TextReader

class NextTokens:
    """Adds a graph's costs to the scores of a generative model's next token. It serves one thread."""

    def __init__(
        self,
        reader: TextReader,
        is_pause: bytes,
        specials: Sequence[int],
        *,
        prompt_end: int,
        text_end: int,
        no_timestamps: int,
        acoustic_scale: float,
        is_closed: bool,
        has_lm: bool,
        has_slots: bool,
    ) -> None:
        """`is_pause` is by token. The reader keeps its hotwords and slots from now on."""
    def rescore(self, tokens: np.ndarray, scores: np.ndarray) -> None:
        """`tokens` is int64 [rows, length]. `scores` is float32 [rows, tokens], and is changed in place."""
