"""An encoder in an ONNX file. Each toolkit exports its own inputs and outputs, and has a subclass."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar

import numpy as np

from lvwfst.acoustic.neural.chunks import ChunkEncoder
from lvwfst.acoustic.neural.encoder import Encoder, LoadedEncoder, measure_outputs
from lvwfst.acoustic.neural.features import Features
from lvwfst.acoustic.neural.files import ModelFiles
from lvwfst.acoustic.neural.onnx.session import Runtime, Session
from lvwfst.base.cores import NetworkThreads
from lvwfst.base.problems import Error
from lvwfst.tokens.blank import scheme_for
from lvwfst.tokens.token_set import TokenSet


class OnnxEncoder(Encoder):
    name: ClassVar[str]
    unlisted_tokens: ClassVar[int] = 0  # How many special ones its file of tokens may lack at the end

    def __init__(self, session: Session, files: ModelFiles) -> None:
        self.session = session
        self.files = files
        self.stride: int | None = None  # The samples from one frame of scores to the next, once that is measured
        # That operator scales a whole batch by its largest value.
        if len(session.inputs) == 1 or "DynamicQuantizeLinear" in session.file.operators:
            self.ignores_padding = False
        else:
            # `convert_model` has tried it.
            self.ignores_padding = bool(session.file.count("ignores_padding", 0)) if session.file.is_converted else None

    @property
    def has_languages(self) -> bool:
        """Whether the network is told the language."""
        return False

    @abstractmethod
    def fits(self, tokens: list[str]) -> bool:
        """Whether the network is one of this toolkit's."""

    @abstractmethod
    def features(self) -> Features:
        """Those that it reads."""

    @abstractmethod
    def inputs(self, features: np.ndarray) -> list[Any]:
        """One utterance's value for each input, without the axis of the batch."""

    @abstractmethod
    def scores(self, outputs: list[np.ndarray], features: np.ndarray) -> np.ndarray:
        """From that utterance's row of each output, which a batch may have padded: its [frames, width]."""

    def within(self, scores: np.ndarray, samples: int, keeps_part: bool = True) -> np.ndarray:
        """The frames of an utterance of this length. The last may be only partly within it."""
        if self.stride is None or not scores.ndim:
            return scores
        return scores[: -(-samples // self.stride) if keeps_part else samples // self.stride]

    def blank(self, columns: int) -> int | None:
        """The column that this toolkit gives the blank, or None if only its name tells."""
        return 0

    def fitted_tokens(self, found: TokenSet, size: int) -> TokenSet:
        """With a token for each column. NeMo's files may lack the blank, and others have special tokens to spare."""
        if self.session.file.is_converted and len(found.tokens) == size:
            return found
        blank = self.blank(size)
        texts = scheme_for(found, 0).texts
        if any(texts[size:]) or size > len(texts) + max(found.spare_columns, self.unlisted_tokens):
            raise Error(
                f"{self.session.name}: it scores {size:,} tokens, and {found.source} has {len(texts):,}. "
                "Put the model's own tokens beside it."
            )
        tokens = found.tokens[:size] + ["<blk>" if at == blank else f"<{at}>" for at in range(len(texts), size)]
        fitted = replace(found, tokens=tokens, spare_columns=0)
        # A token that is named as the blank wins over the toolkit's habit.
        named = [tokens.index(name) for name in ("<blk>", "<blank>") if name in tokens]
        return replace(fitted, blank=scheme_for(fitted, named[0] if named else blank).blank)

    def require_gpu(self) -> None:
        self.session.require_gpu()

    def load(self, device: str, threads: NetworkThreads) -> LoadedEncoder | ChunkEncoder:
        runtime = self.session.load(device, threads)
        return LoadedEncoder(partial(self._encode, runtime), runtime.on_gpu)

    def measure(self, features: Features) -> tuple[int, int]:
        """The stride, and a frame's width. It reads no weights."""
        return measure_outputs(features, LoadedEncoder(partial(self._encode, self.session.hollow()), on_gpu=False))

    def _encode(self, runtime: Runtime, batch: Sequence[np.ndarray]) -> list[np.ndarray]:
        rows = runtime.run([self.inputs(features) for features in batch])
        return [self._checked(self.scores(row, features)) for row, features in zip(rows, batch, strict=True)]

    def _checked(self, scores: np.ndarray) -> np.ndarray:
        if scores.ndim != 2 or not scores.shape[1]:
            raise Error(f"{self.session.name}: its output is not a vector for each frame. Give a speech model.")
        return np.asarray(scores, np.float32)


def within_length(outputs: list[np.ndarray]) -> np.ndarray:
    """The frames of one utterance's first output, as many as a second output says."""
    frames, *lengths = outputs
    return frames[: int(lengths[0])] if lengths and frames.ndim and not lengths[0].ndim else frames
