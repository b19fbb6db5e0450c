"""The CTC head: a frame's scores for the tokens and the blank depend on the encoder's output alone."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from lvwfst.acoustic.hmm.token_units import units_of
from lvwfst.acoustic.model import IMPOSSIBLE, log_softmax
from lvwfst.tokens.blank import scheme_for
from lvwfst.tokens.token_set import TokenSet


@dataclass(frozen=True)
class CtcHead:
    token_set: TokenSet  # A token for each column
    # From the encoder's logits to log probabilities, both float32 [frames, columns]
    scores: Callable[[np.ndarray], np.ndarray] = log_softmax
    family = "ctc"
    least_gap_seconds = 0.0

    @property
    def num_columns(self) -> int:
        return len(self.token_set.tokens)

    def pause_scores(self) -> np.ndarray:
        units = units_of(scheme_for(self.token_set))
        return units.hmms.pause_scores(units.filler_phones, IMPOSSIBLE)

    def joiner(self, device: str) -> None:
        return None
