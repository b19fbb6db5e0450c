"""A graph, an acoustic model and a search, set up together. `Decoder` is the user's face of one."""

import os
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager

import numpy as np
from numpy.typing import ArrayLike

from lvwfst.acoustic.catalog import load_model
from lvwfst.acoustic.model import AcousticModel, ScoreBlock, Scoring, computed
from lvwfst.formats.audio import Audio
from lvwfst.formats.kaldi_options import OptionFile
from lvwfst.formats.utterances import Input, Speaker
from lvwfst.graph.data import GraphData, damage_errors
from lvwfst.problems import Error, StrPath, option
from lvwfst.search._core import Search
from lvwfst.search.result import Result
from lvwfst.search.scores import score_blocks
from lvwfst.search.searches import SEARCHES, resolve_options, search_maker
from lvwfst.search.spec import HotwordSource
from lvwfst.search.utterance import Utterance

ScoreBlocks = Iterable[ScoreBlock]


class Recognizer:
    """Threads may share one: each utterance borrows a native search of its own."""

    def __init__(
        self,
        graph: GraphData,
        options: Mapping[str, object],
        model: AcousticModel | StrPath | None = None,
        hotwords: HotwordSource | None = None,
    ) -> None:
        loaded = None if model is None else load_model(model)
        is_other = loaded is not None and loaded.fingerprint != graph.manifest.model.fingerprint
        self.graph = graph.for_model(loaded) if loaded and is_other else graph
        self.options, self.hotwords = resolve_options(self.graph, options), hotwords
        self.spec = SEARCHES[self.options.search]
        self.scoring = Scoring(self.options.gaussian_beam, self.options.senone_beam, self.options.simd)
        self._lock, self._model = threading.Lock(), None if loaded is None else self._fitting(loaded)
        self.given_model = loaded.name if loaded else None
        self.model_name = self.given_model or graph.manifest.model.name
        with damage_errors(graph.name):
            self._make_search = search_maker(self.graph, self.options, hotwords)
            self._idle = [self._make_search()]

    @property
    def _takes_more_columns(self) -> bool:
        """An imported graph shows only the columns that it uses."""
        return bool(self.graph.manifest.recipe.columns_unknown)

    def _fitting(self, model: AcousticModel) -> AcousticModel:
        graph = self.graph
        too_few = model.num_columns < graph.hmms.num_columns
        too_many = model.num_columns > graph.hmms.num_columns and not self._takes_more_columns
        if too_few or too_many or graph.manifest.model.fingerprint not in (None, model.fingerprint):
            raise Error(
                f"{graph.name}: the graph was compiled for another model than {model.name}: their units differ. "
                f"Compile with {option('model', model.name)}, or give its own model with {option('model')}."
            )
        features, own = graph.manifest.model.features, model.feature_config
        if features is None or model.has_given_config or (own and own.text == features):
            return model
        return model.with_feature_config(OptionFile(f"the mfcc.conf of {graph.name}", features))

    def acoustic_model(self) -> AcousticModel:
        """Loaded at first need, as decoding scores needs none."""
        with self._lock:
            if self._model is None:
                if self.model_name is None:
                    raise Error(
                        f"{self.graph.name}: the graph names no acoustic model, so it cannot score audio. "
                        f"Give frame scores (.npy, .npz, .ark), or name the model with {option('model')}."
                    )
                self._model = self._fitting(load_model(self.model_name))
            return self._model

    def load_model_for(self, inputs: Iterable[Input]) -> None:
        """A model that cannot be had is one error, not one for each utterance. A mistyped path needs none."""
        if any(
            one.kind == "samples"
            or (one.kind == "pipe" and not self.graph.family.reads_features)
            or (one.kind == "audio" and os.path.exists(one.source))
            for one in inputs
        ):
            self.acoustic_model().prepare_for_audio()

    def fitted(self, blocks: ScoreBlocks) -> ScoreBlocks:
        """A model's scores, less the columns that the graph never reads."""
        columns = self.graph.hmms.num_columns
        for block in blocks:
            if block[0].shape[1] > columns:
                scores, count = computed(block)
                block = np.ascontiguousarray(scores[:, :columns]), count
            yield block

    def checked_scores(self, scores: ArrayLike, name: str) -> ScoreBlocks:
        return score_blocks(scores, self.graph.hmms.num_columns, name, self._takes_more_columns)

    def _are_features(self, speech: object) -> bool:
        """Only a matrix that cannot be the graph's scores makes the model load."""
        if not (self.graph.family.reads_features and self.model_name and isinstance(speech, np.ndarray)):
            return False
        is_other = speech.ndim == 2 and speech.dtype.kind == "f" and self.graph.hmms.num_columns not in speech.shape[1:]
        return is_other and len(speech) > 0 and speech.shape[1] in self.acoustic_model().feature_sizes()

    def blocks_of(self, speech: Audio | ArrayLike, name: str, speaker: Speaker | None = None) -> ScoreBlocks:
        """Scores one whole utterance's audio or features, or checks the scores that a user brings."""
        if isinstance(speech, Audio | np.ndarray) and (isinstance(speech, Audio) or self._are_features(speech)):
            return self.fitted(self.acoustic_model().speech_blocks(speech, name, self.scoring, speaker))
        return self.checked_scores(speech, name)

    def blocks_for(self, source: Input) -> ScoreBlocks:
        return self.blocks_of(source.open(), source.id, source.speaker)

    def scores_for(self, source: Input) -> list[tuple[np.ndarray, int]]:
        """All of them at once, for an utterance that is searched several times."""
        return list(map(computed, self.blocks_for(source)))

    def start(self, name: str, logs_effort: bool = False) -> Utterance:
        """Pass the utterance to `release` once it has finished well."""
        with self._lock:
            search: Search | None = self._idle.pop() if self._idle else None
        return Utterance(self.graph, self.options, search or self._make_search(), name, logs_effort)

    def release(self, utterance: Utterance) -> None:
        self._idle.append(utterance.search)

    @contextmanager
    def utterance(self, name: str, logs_effort: bool = False) -> Iterator[Utterance]:
        try:
            utterance = self.start(name, logs_effort)
            yield utterance
        except MemoryError:
            raise Error(
                f"{name}: the search ran out of memory. Narrow {option('beam')}, or set {option('max_active')}."
            ) from None
        # After an error a search may be half way through a frame, so it is not used again.
        self.release(utterance)

    def decode(
        self, blocks: ScoreBlocks, name: str, check: Callable[[], None] | None = None, quiet: bool = False
    ) -> Result:
        with self.utterance(name) as utterance:
            utterance.read(blocks, check)
            return utterance.finish(quiet)
