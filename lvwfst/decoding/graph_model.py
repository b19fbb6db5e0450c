"""Turns the speech that a user gives into the frame scores that a graph reads."""

import math
import os
import threading
from collections.abc import Callable, Container, Generator, Iterable, Iterator, Sequence
from dataclasses import fields
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lvwfst.acoustic.catalog import load_model
from lvwfst.acoustic.joiner import Joiner
from lvwfst.acoustic.model import AcousticModel, Device, Gap, ScoreBlock, Scoring, computed
from lvwfst.audio import Audio
from lvwfst.base.cores import NetworkThreads, decoding_jobs
from lvwfst.base.problems import Error, OptionError, option
from lvwfst.base.progress import Check
from lvwfst.corpus.in_order import Outcome, closing_after, in_order
from lvwfst.corpus.piped_inputs import unpacked
from lvwfst.corpus.utterances import Input, Speaker
from lvwfst.decoding.model_fit import fitted_model, own_model
from lvwfst.decoding.scores import score_blocks
from lvwfst.formats.kaldi.options import OptionFile
from lvwfst.graph.data import GraphData
from lvwfst.search.frame.timeline import Timeline
from lvwfst.search.options import Options

ScoreBlocks = Iterable[ScoreBlock | Gap]


class ModelVersion(NamedTuple):
    """Finds a model again in another process, and tells whether it is still the same."""

    name: str
    feature_config: OptionFile | None
    digest: str
    device: Device

    @classmethod
    def of(cls, model: AcousticModel) -> "ModelVersion":
        return cls(model.name, model.feature_config, model.digest(), model.device)

    def load(self) -> AcousticModel:
        model = load_model(self.name, device=self.device)
        if self.feature_config:
            model = model.with_feature_config(self.feature_config)
        if model.digest() != self.digest:
            raise Error(f"{self.name}: this is no longer the model that the decoder loaded. Start again with this one.")
        return model


class GraphModel:
    """The acoustic model that scores audio for a graph. Threads may share one.

    Decoding scores needs no model, so the graph's own is loaded only at first need.

    Attributes:
        name: What `load_model` takes, or None if there is no model.
        given_name: The same, if the model takes the place of the graph's own.
        loaded: The model, once it is loaded.
    """

    def __init__(self, graph: GraphData, given: AcousticModel | None, options: Options) -> None:
        self._graph = graph
        self._lock = threading.Lock()
        self.scoring = Scoring(**{known.name: getattr(options, known.name) for known in fields(Scoring)})
        self.loaded = None if given is None else fitted_model(graph, given)
        self.given_name = given.name if given else None
        self.name = self.given_name or graph.manifest.model.name
        if options.device == "cuda":
            if self.name is None:
                raise OptionError(f"{option('device', 'cuda')}: {graph.name} names no network to run. Leave it out.")
            self.load().require_gpu()

    def load(self) -> AcousticModel:
        with self._lock:
            if self.loaded is None:
                self.loaded = own_model(self._graph)
            return self.loaded

    def joiner(self) -> Joiner | None:
        """A transducer's, which even its stored frames need."""
        return self.load().joiner(self.scoring.device) if self._graph.family.always_folds else None

    def is_needed_for(self, inputs: Iterable[Input]) -> bool:
        """Whether some are surely audio. A mistyped path needs no model."""
        return any(
            one.kind == "samples"
            or (one.kind == "pipe" and not self._graph.family.reads_features)
            or (one.kind == "audio" and os.path.exists(one.source))
            for one in inputs
        )

    def each(
        self,
        work: Callable[[Input, Check], Outcome],
        inputs: Sequence[Input],
        jobs: int | None,
        done: Container[str] = (),
    ) -> Generator[Outcome | Error, None, None]:
        """`in_order`, for work that scores its utterance. A network gets its share of the threads, and batches.

        Those that were `done` before may need no scores. A model that cannot be had is one error, raised at once.
        """
        has_streams = any(one.kind == "stream" for one in inputs)
        count = math.inf if has_streams else max(len(inputs), 1)
        searches = int(min(decoding_jobs(jobs), count))
        threads = NetworkThreads(jobs, count)
        sources: Iterable[Input] = unpacked(inputs) if has_streams else inputs
        if self.is_needed_for(inputs):
            with threads.in_use():
                self.load().prepare_for_audio(self.scoring.device)
                ahead = self.load().read_ahead(self.scoring.device)
            # A stream's utterance is decoded as it comes, and waits for no batch to fill.
            if ahead and not has_streams:
                sources = ahead.over(inputs, done)

        def work_on_threads(source: Input, check: Check) -> Outcome:
            with threads.in_use():
                return work(source, check)

        return closing_after(in_order(work_on_threads, sources, searches), threads.close)

    def fitted(self, blocks: ScoreBlocks) -> ScoreBlocks:
        """The model's scores, less the columns that the graph never reads."""
        columns = self._graph.num_columns
        for block in blocks:
            if not isinstance(block, Gap) and block[0].shape[1] > columns:
                scores, count = computed(block)
                block = np.ascontiguousarray(scores[:, :columns]), count
            yield block

    def checked_scores(self, scores: ArrayLike, name: str) -> Iterator[ScoreBlock]:
        return score_blocks(scores, self._graph, name)

    def may_be_features(self, matrix: np.ndarray) -> bool:
        """Only a matrix that cannot be the graph's scores makes the model load."""
        if not (self._graph.family.reads_features and self.name):
            return False
        return matrix.size > 0 and self._graph.num_columns not in matrix.shape[1:]

    def _are_features(self, matrix: np.ndarray) -> bool:
        is_matrix = matrix.ndim == 2 and matrix.dtype.kind == "f"
        return is_matrix and self.may_be_features(matrix) and matrix.shape[1] in self.load().feature_sizes()

    def blocks_of(self, speech: Audio | ArrayLike, name: str, speaker: Speaker | None = None) -> ScoreBlocks:
        """Scores one whole utterance's audio or features, or checks the scores that a user brings."""
        if isinstance(speech, Audio) or (isinstance(speech, np.ndarray) and self._are_features(speech)):
            return self.fitted(self.load().speech_blocks(speech, name, self.scoring, speaker))
        return self.checked_scores(speech, name)

    def scores_for(self, source: Input) -> list[tuple[np.ndarray, int]]:
        """All of them at once, for an utterance that is searched several times. Its times leave out gaps."""
        blocks = self.blocks_of(source.open(), source.id, source.speaker)
        return list(map(computed, Timeline(self._graph).filled(blocks)))
