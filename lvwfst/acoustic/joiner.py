"""What a search needs of a transducer, whose scores for a frame depend on the tokens before it.

tokens so far ─▶ predictor ─▶ state ─┐
                                     ├─▶ joiner ─▶ logits of the tokens, the blank, and a TDT's durations
audio ─────────▶ encoder ───▶ frame ─┘
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Joiner:
    """A predictor and a joiner with their weights loaded. Threads may share one.

    A state is one row of floats, which holds all that the two need to know of the tokens so far. The search only
    keeps and copies it. Every array is float32 and C-contiguous, but for the tokens, which are int32.
    """

    first_state: np.ndarray  # [state size]: before any token
    # From states [batch, state size] and a token for each [batch], never the blank, to the states after them
    predict: Callable[[np.ndarray, np.ndarray], np.ndarray]
    # From one frame [width] and states [batch, state size] to logits [batch, tokens + durations]. The blank is a token.
    join: Callable[[np.ndarray, np.ndarray], np.ndarray]
    durations: tuple[int, ...]  # In frames. An RNN-T has none: its blank moves on by one frame, and a token stays.
    max_symbols: int  # The token that makes so many at one frame moves on, by one frame at least.
    context: int = 0  # How many of the last tokens the predictor sees; 0 for all
