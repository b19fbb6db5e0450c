"""The transducer head, RNN-T or TDT: a frame's scores depend on the tokens before it, so the search computes them."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from lvwfst.acoustic.joiner import Joiner
from lvwfst.tokens.token_set import TokenSet


@dataclass(frozen=True)
class TransducerHead:
    token_set: TokenSet  # A token for each of the joiner's logits but a TDT's durations, with the blank's column
    num_columns: int  # The width of the encoder's output, which the joiner reads
    load_joiner: Callable[[str], Joiner]  # Reads its weights. It is called once for each device.
    _joiners: dict[str, Joiner] = field(default_factory=dict, init=False)
    _lock: threading.Lock = field(default_factory=threading.Lock, init=False)
    family = "transducer"
    # Its network hears shorter digital silence as it is. It punctuates by the pauses, and adds words where one is cut.
    least_gap_seconds = 1.0

    def scores(self, encoded: np.ndarray) -> np.ndarray:
        """The search reads the encoder's output itself, float32 [frames, columns]."""
        return np.ascontiguousarray(encoded)

    def pause_scores(self) -> np.ndarray:
        """A frame of zeros is one of digital silence, in which the search takes the blank."""
        return np.zeros(self.num_columns, np.float32)

    def joiner(self, device: str) -> Joiner:
        with self._lock:
            if device not in self._joiners:
                self._joiners[device] = self.load_joiner(device)
            return self._joiners[device]
