"""The static search, under pyctcdecode's weights, beams and hotwords."""

import math
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lvwfst.acoustic.model import ScoreBlock, computed, log_softmax
from lvwfst.acoustic.weights import Weights
from lvwfst.base.problems import Error, OptionError, require_count, require_number
from lvwfst.compat.pyctcdecode.constants import (
    DEFAULT_BEAM_WIDTH,
    DEFAULT_HOTWORD_WEIGHT,
    DEFAULT_MIN_TOKEN_LOGP,
    DEFAULT_PRUNE_LOGP,
)
from lvwfst.compat.pyctcdecode.graph_tokens import GraphTokens
from lvwfst.decoding.recognizer import Recognizer
from lvwfst.decoding.result import Result
from lvwfst.formats.lists.hotwords import HotwordList
from lvwfst.graph.data import GraphData
from lvwfst.search.searches import resolve_options

_MOST_KEPT_SETTINGS = 8
# pyctcdecode tries only likely tokens. At its default weights, this much of our default beam loses nothing on dev.
_BEAM_SHARE = 0.75
# Above this acoustic scale the beam widens with it, and so spans the same log probability of the sound.
_BEAM_SCALE = 2.5


class Settings(NamedTuple):
    """Those of one call."""

    weights: Weights
    beam_width: int
    beam_prune_logp: float
    token_min_logp: float
    hotwords: Sequence[str]
    hotword_weight: float


def _without_unlikely(log_probabilities: np.ndarray, least: float) -> np.ndarray:
    """Each frame keeps its best token."""
    floors = np.minimum(log_probabilities.max(axis=1, keepdims=True), least)
    return np.where(log_probabilities < floors, np.float32(-np.inf), log_probabilities)


class LogitSearch:
    """It keeps a recognizer for each of the last few settings. Threads may share it."""

    def __init__(self, graph: GraphData, tokens: GraphTokens) -> None:
        self._graph = graph
        self._tokens = tokens
        self._recognizers: dict[tuple[object, ...], Recognizer] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return LogitSearch, (self._graph, self._tokens)

    def _options(self, settings: Settings, gives_nbest: bool) -> dict[str, object]:
        """Our beams, in proportion to pyctcdecode's and to the acoustic scale."""
        weights, width, prune, *_ = settings
        require_count("beam_width", width)
        require_number("beam_prune_logp", prune, least=-math.inf)
        require_number("token_min_logp", settings.token_min_logp, least=-math.inf)
        usual = resolve_options(self._graph, {})
        scale_ratio = weights["acoustic_scale"] / _BEAM_SCALE
        # Our beam must also span what the LM charges early in a word, so it never narrows by more than half.
        beam = usual.beam * max(scale_ratio, 1) * max(prune / DEFAULT_PRUNE_LOGP, 0.5)
        beam *= 1 if settings.hotwords else _BEAM_SHARE
        max_active = usual.max_active * max(width, DEFAULT_BEAM_WIDTH // 2) // DEFAULT_BEAM_WIDTH
        lattice_beam = min(max(-prune * weights["acoustic_scale"], 1e-3), beam)
        nbest = {"nbest": min(width, 100_000), "lattice_beam": lattice_beam} if gives_nbest else {}
        return {**weights, "beam": beam, "max_active": max_active, **nbest}

    def _recognizer(self, settings: Settings, gives_nbest: bool) -> Recognizer:
        pruning = settings.beam_width, settings.beam_prune_logp, settings.token_min_logp
        key = (*settings.weights.values(), *pruning, bool(settings.hotwords), gives_nbest)
        if (recognizer := self._recognizers.get(key)) is None:
            recognizer = Recognizer.of(self._graph, self._options(settings, gives_nbest))
            kept = self._recognizers if len(self._recognizers) < _MOST_KEPT_SETTINGS else {}
            self._recognizers = kept | {key: recognizer}
        if not settings.hotwords:
            return recognizer
        require_number("hotword_weight", settings.hotword_weight)
        factor = min(settings.hotword_weight / DEFAULT_HOTWORD_WEIGHT, 100)
        return recognizer.with_lists(HotwordList("hotwords", dict.fromkeys(settings.hotwords), factor))

    def _checked_scores(self, recognizer: Recognizer, logits: np.ndarray) -> Iterable[ScoreBlock]:
        columns = len(self._tokens.names)
        if logits.shape[1:] == (columns,):
            return recognizer.model.checked_scores(logits, "the logits")
        # One more column may be the true blank. Where it is not, the advice on compiling would not help here.
        if logits.shape[1:] == (columns + 1,):
            with suppress(Error):
                return list(recognizer.model.checked_scores(logits, "the logits"))
        raise OptionError(
            f"The logits have the shape {logits.shape}, and the labels need (time, {columns}). "
            'Give a label for each column, and "" for the blank.'
        )

    def _prepared(self, block: ScoreBlock, token_min_logp: float, reports_scores: bool) -> ScoreBlock:
        scores, count = computed(block)
        # From pyctcdecode's default down, our beam prunes tokens better.
        bars_tokens = token_min_logp > DEFAULT_MIN_TOKEN_LOGP
        if reports_scores or bars_tokens:
            scores = log_softmax(scores)
        if bars_tokens:
            scores = _without_unlikely(scores, token_min_logp)
        return self._tokens.merged(scores), count

    def run(self, logits: ArrayLike, settings: Settings, gives_nbest: bool) -> Result:
        recognizer = self._recognizer(settings, gives_nbest)
        blocks = self._checked_scores(recognizer, np.asarray(logits))
        prepared = (self._prepared(block, settings.token_min_logp, gives_nbest) for block in blocks)
        return recognizer.decode(prepared, "the logits")
