"""What a layout of a transducer's files consists of, and how its predictor and joiner become a `Joiner`."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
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

_Step = Callable[[np.ndarray, np.ndarray], np.ndarray]
_MOST_SYMBOLS = 1000
_ROUNDING = 0.01  # Of a state or a logit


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
        """How many of the last tokens the predictor sees; 0 for all."""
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

    @classmethod
    def load(cls, sessions: Sequence[Session], encoder: OnnxEncoder, tokens: TokenSet, width: int) -> "Steps":
        """Each call is too small to repay more threads, or the way to a GPU and back."""
        return cls([session.load("cpu", NetworkThreads(1)) for session in sessions], encoder, tokens, width)

    def joiner(self, num_durations: int, max_symbols: int) -> Joiner:
        """A network runs once for each row, unless a trial shows that a batch gives each row its own result.

        Many exports fix the size of a batch at 1, on purpose or not.
        """
        first = self.first_state()
        tokens = np.array([1, len(self.tokens.tokens) - 2], np.int32)
        states = self._predict_each(np.repeat(first, 2, axis=0), tokens)
        frame = np.linspace(-1, 1, self.width, dtype=np.float32)
        predict = _for_batches(self.networks[0], self.predict, self._predict_each, states, tokens)
        join = _for_batches(self.networks[-1], self.join, self._join_each, frame, states)
        return Joiner(first[0], predict, join, tuple(range(num_durations)), max_symbols, self.context())

    def _predict_each(self, states: np.ndarray, tokens: np.ndarray) -> np.ndarray:
        return np.concatenate([self.predict(*row) for row in zip(states[:, None], tokens[:, None], strict=True)])

    def _join_each(self, frame: np.ndarray, states: np.ndarray) -> np.ndarray:
        return np.concatenate([self.join(frame, state) for state in states[:, None]])


def _for_batches(network: Runtime, together: _Step, each: _Step, *trial: np.ndarray) -> _Step:
    # These operators scale a whole batch by its largest value, so a path's score would depend on the other paths.
    if {"DynamicQuantizeLinear", "DynamicQuantizeLSTM"} & network.file.operators:
        return each
    expected = each(*trial)
    try:
        found = together(*trial)
    except (Error, ValueError):
        return each
    return together if found.shape == expected.shape and np.allclose(found, expected, atol=_ROUNDING) else each


def as_rows(output: np.ndarray, rows: int) -> np.ndarray:
    """float32 [rows, size], from an output whose other axes have a size of 1."""
    return np.asarray(output, np.float32).reshape(rows, -1)


@dataclass(frozen=True)
class Layout:
    encoder: type[OnnxEncoder]
    steps: type[Steps]


@contextmanager
def _as_trial(*sessions: Session) -> Iterator[None]:
    """Takes any failure inside to mean that a network cannot read what another gives."""
    try:
        yield
    except (Error, ValueError):
        raise Error(
            f"{sessions[0].name}: {', '.join(one.file.path.name for one in sessions)} do not fit together. "
            "Put the files of one export in a folder of their own."
        ) from None


def transducer_head(
    layout: Layout, encoder: OnnxEncoder, sessions: Sequence[Session], found: TokenSet, width: int
) -> TransducerHead:
    """`sessions` are those of the predictor and the joiner. It reads no weights."""
    name = encoder.session.name
    hollow = layout.steps([session.hollow() for session in sessions], encoder, replace(found, blank=0), width)
    with _as_trial(encoder.session, *sessions):
        first = hollow.first_state()
        logits = hollow.join(np.zeros(width, np.float32), first).shape[1]
    num_durations = hollow.count_durations(logits)
    size = logits - num_durations
    tokens = encoder.fitted_tokens(found, size)
    if tokens.blank != encoder.blank(size):
        raise Error(
            f"{name}: its blank is token {encoder.blank(size):,}, and in {found.source} it is {tokens.blank:,}. "
            "Put the model's own tokens beside it."
        )
    with _as_trial(encoder.session, *sessions):
        hollow.predict(first, np.array([size - 1], np.int32)).reshape(first.shape)
    max_symbols = hollow.max_symbols(is_tdt=num_durations > 0)
    if not 1 <= max_symbols <= _MOST_SYMBOLS:
        raise Error(
            f"{name}: its max_symbols or max_tokens_per_step is no whole number from 1 to {_MOST_SYMBOLS:,}. Mend it."
        )

    def load_joiner(device: str) -> Joiner:
        return layout.steps.load(sessions, encoder, tokens, width).joiner(num_durations, max_symbols)

    return TransducerHead(tokens, width, load_joiner)
