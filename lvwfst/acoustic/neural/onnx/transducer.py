"""What a layout of a transducer's files consists of, and how its predictor and joiner become a `Joiner`."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from lvwfst.acoustic.joiner import Joiner
from lvwfst.acoustic.neural.onnx.encoder import OnnxEncoder
from lvwfst.acoustic.neural.onnx.session import Runtime, Session
from lvwfst.acoustic.neural.transducer import TransducerHead
from lvwfst.base.cores import NetworkThreads
from lvwfst.base.problems import Error
from lvwfst.tokens.token_set import TokenSet


class Steps(ABC):
    """A layout's predictor and joiner, ready to run. `Joiner` says what its methods take and give.

    The order of a network's inputs and outputs counts, and not their names, which differ between exports.
    """

    num_inputs: ClassVar[tuple[int, ...]]  # Of each of its `networks`: the predictor and the joiner, or one for both

    def __init__(self, networks: Sequence[Runtime], encoder: OnnxEncoder, tokens: TokenSet, width: int) -> None:
        self.networks = networks
        self.encoder = encoder
        self.tokens = tokens
        self.width = width  # Of the encoder's frames

    def context(self) -> int:
        return 0

    @abstractmethod
    def first_state(self) -> np.ndarray:
        """[1, state size]"""

    @abstractmethod
    def predict(self, states: np.ndarray, tokens: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def join(self, frame: np.ndarray, states: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def max_symbols(self, is_tdt: bool) -> int:
        """At one frame, in the greedy search of the toolkit whose layout this is."""

    def count_durations(self, logits: int) -> int:
        """How many of the joiner's logits are a TDT's. Each one's place among them is its number of frames."""
        return 0

    def joiner(self, num_durations: int, max_symbols: int) -> Joiner:
        """Many exports fix the size of a batch at 1, on purpose or not. Such a network runs once for each row."""
        first = self.first_state()
        pair = np.repeat(first, 2, axis=0)
        frame = np.zeros(self.width, np.float32)
        tokens = np.ones(2, np.int32)
        predicts_batches = _gives(lambda: self.predict(pair, tokens), pair.shape)
        joins_batches = _gives(lambda: self.join(frame, pair), (2, len(self.tokens.tokens) + num_durations))
        return Joiner(
            first_state=first[0],
            predict=self.predict if predicts_batches else self._predict_each,
            join=self.join if joins_batches else self._join_each,
            durations=tuple(range(num_durations)),
            max_symbols=max_symbols,
            context=self.context(),
        )

    def _predict_each(self, states: np.ndarray, tokens: np.ndarray) -> np.ndarray:
        return np.concatenate([self.predict(*row) for row in zip(states[:, None], tokens[:, None], strict=True)])

    def _join_each(self, frame: np.ndarray, states: np.ndarray) -> np.ndarray:
        return np.concatenate([self.join(frame, state) for state in states[:, None]])


def _gives(step: Callable[[], np.ndarray], shape: tuple[int, ...]) -> bool:
    try:
        return step().shape == shape
    except (Error, ValueError):
        return False


def as_rows(output: np.ndarray, rows: int) -> np.ndarray:
    """float32 [rows, size], from an output whose other axes have a size of 1."""
    return np.asarray(output, np.float32).reshape(rows, -1)


@dataclass(frozen=True)
class Layout:
    encoder: type[OnnxEncoder]
    steps: type[Steps]


def transducer_head(
    layout: Layout, encoder: OnnxEncoder, sessions: Sequence[Session], found: TokenSet, width: int
) -> TransducerHead:
    """`sessions` are those of the predictor and the joiner. It reads no weights."""
    name = encoder.session.name
    hollow = layout.steps([session.hollow() for session in sessions], encoder, replace(found, blank=0), width)
    mismatch = Error(
        f"{name}: {', '.join(one.file.path.name for one in (encoder.session, *sessions))} do not fit together. "
        "Put the files of one export in a folder of their own."
    )
    # A trial shows whether each network takes what the others give.
    try:
        first = hollow.first_state()
        logits = hollow.join(np.zeros(width, np.float32), first).shape[1]
    except (Error, ValueError):
        raise mismatch from None
    num_durations = hollow.count_durations(logits)
    size = logits - num_durations
    tokens = encoder.fitted_tokens(found, size)
    if tokens.blank != encoder.blank(size):
        raise Error(
            f"{name}: its blank is token {encoder.blank(size):,}, and in {found.source} it is {tokens.blank:,}. "
            "Put the model's own tokens beside it."
        )
    if not _gives(lambda: hollow.predict(first, np.array([size - 1], np.int32)), first.shape):
        raise mismatch
    max_symbols = hollow.max_symbols(is_tdt=num_durations > 0)

    def load_joiner(device: str) -> Joiner:
        """Each call is too small to repay more threads, or the way to a GPU and back."""
        networks = [session.load("cpu", NetworkThreads(1)) for session in sessions]
        return layout.steps(networks, encoder, tokens, width).joiner(num_durations, max_symbols)

    return TransducerHead(tokens, width, load_joiner)
