"""A graph for Whisper and its like, under `generate` in transformers. docs/whisper.md is its page."""

import os
import threading
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import numpy as np
import torch
from transformers import LogitsProcessor

from lvwfst.base.problems import Error, StrPath, option
from lvwfst.base.writing import has_letters
from lvwfst.biasing.lists import Biasing
from lvwfst.decoding.graph_model import GraphModel
from lvwfst.decoding.recognizer import Recognizer
from lvwfst.decoding.result import Result
from lvwfst.formats.lists.hotwords import Hotwords, hotword_list
from lvwfst.formats.lists.slots import Slots, slot_lists
from lvwfst.graph.checks import damage_errors
from lvwfst.graph.data import GraphData
from lvwfst.graph.graph import Graph, graph_of
from lvwfst.search.frame.tables import search_tables
from lvwfst.search.graph.scorers import search_graph_maker
from lvwfst.search.label._next_tokens import NextTokens
from lvwfst.search.label.driver import reader_maker
from lvwfst.search.label.settings import takes_any_text

__all__ = ["GraphLogitsProcessor"]

# What comes before it is a prompt, or the text of earlier audio.
_PROMPT_END = "<|startoftranscript|>"
_NO_TIMESTAMPS = "<|notimestamps|>"
_MOST_KEPT_SETUPS = 4


class _NoModel(GraphModel):
    """Lets the label search read scores as it reads those of CTC."""

    def joiner(self) -> None:
        return None


class _Setup:
    """All that the processors of one graph and its weights share."""

    def __init__(self, graph: GraphData, weights: dict[str, float | None]) -> None:
        if graph.family.name != "generative" or not graph.model_tokens:
            raise Error(
                f"{graph.name}: the graph is for a model of the family {graph.family.name!r}. "
                f"Compile it for the one that generates, as with {option('model', 'openai/whisper-base')}."
            )
        self.graph = graph
        self.tokens = tokens = graph.model_tokens
        recognizer = Recognizer.of(graph, weights)
        options = recognizer.options
        self.recognizer = replace(recognizer, model=_NoModel(graph, None, options))
        self._is_pause = bytes(not has_letters(text) for text in tokens.texts)
        specials = {tokens.tokens[token]: token for token in tokens.silent if tokens.is_special(tokens.tokens[token])}
        self._prompt_end = specials.pop(_PROMPT_END, -1)
        self._no_timestamps = specials.get(_NO_TIMESTAMPS, -1)
        self._specials = list(specials.values())
        tables = search_tables(graph, graph.hmms, options)
        self._make_graph = search_graph_maker(graph, graph.network, tables.input_labels)
        self._make_reader = reader_maker(graph, tables, options)

    def next_tokens(self, biasing: Biasing) -> NextTokens:
        reader = self._make_reader(self._make_graph())
        reader.use(biasing.automaton, biasing.filling)
        return NextTokens(
            reader,
            self._is_pause,
            self._specials,
            prompt_end=self._prompt_end,
            text_end=self.tokens.blank,
            no_timestamps=self._no_timestamps,
            acoustic_scale=self.recognizer.options.acoustic_scale,
            is_closed=not takes_any_text(self.graph),
            has_lm=bool(self.graph.language.order),
            has_slots=bool(self.graph.slot_names),
        )

    def certain_frames(self, tokens: list[int]) -> Iterator[tuple[np.ndarray, int]]:
        """For each of a sequence's tokens that has text, CTC's scores that allow only it, and then only the blank."""
        if self._prompt_end in tokens:
            tokens = tokens[len(tokens) - tokens[::-1].index(self._prompt_end) :]
        for token in filter(self.tokens.texts.__getitem__, tokens):
            frames = np.full((2, self.graph.num_columns), -np.inf, np.float32)
            frames[0, token] = 0
            frames[1, self.tokens.blank] = 0
            yield frames, frames.size


@lru_cache(_MOST_KEPT_SETUPS)
def _kept_setup(graph: GraphData | Path, version: object, **weights: float | None) -> _Setup:
    """A setup takes as long as decoding a few words, and a program may make a processor for each utterance."""
    return _Setup(graph if isinstance(graph, GraphData) else graph_of(graph).data, weights)


def _setup_for(graph: Graph | StrPath, **weights: float | None) -> _Setup:
    if isinstance(graph, str | os.PathLike) and (manifest := Path(graph, "manifest.json").resolve()).is_file():
        return _kept_setup(manifest.parent, (manifest.stat().st_mtime_ns, manifest.read_bytes()), **weights)
    return _kept_setup(graph_of(graph).data, None, **weights)


class GraphLogitsProcessor(LogitsProcessor):
    """Applies a graph's grammar or LM, hotwords and slots to each token that `generate` chooses.

    It serves greedy search, beams and sampling, batches, prompts and timestamps. Calls and threads may share one. A new
    one for the same graph is quick to make, so each utterance may have its own lists.

    Args:
        graph: A `Graph` that was compiled for the model, or its folder.
        hotwords, slots: As for `Decoder`.
        acoustic_scale, hotword_weight: As for `Decoder`. A lower scale gives the language more weight.

    Raises:
        Error: The graph is for another kind of model, or a list is bad.

    Example:
        >>> import lvwfst, numpy, transformers
        >>> from lvwfst.compat.transformers import GraphLogitsProcessor
        >>> graph = lvwfst.compile_graph("openai/whisper-base", grammar=["call $name"], slots=["name"])
        >>> processor = GraphLogitsProcessor(graph, slots={"name": ["Anna"]})
        >>> whisper = transformers.pipeline("automatic-speech-recognition", "openai/whisper-base")
        >>> keywords = {"logits_processor": [processor], "language": "en", "num_beams": 1}
        >>> text = whisper(numpy.zeros(16000, "float32"), generate_kwargs=keywords)["text"]
        >>> processor.result(whisper.tokenizer.encode(text)).slots
        {'name': ['Anna']}
    """

    def __init__(
        self,
        graph: Graph | StrPath,
        hotwords: Hotwords | None = None,
        slots: Slots | None = None,
        *,
        acoustic_scale: float | None = None,
        hotword_weight: float | None = None,
    ) -> None:
        self._setup = _setup_for(graph, acoustic_scale=acoustic_scale, hotword_weight=hotword_weight)
        self._recognizer = self._setup.recognizer.with_lists(hotword_list(hotwords), slot_lists(slots))
        self._recognizer.lists.warn_of_empty_slots(self._recognizer.biasing)
        self._next_tokens = self._setup.next_tokens(self._recognizer.biasing)
        self._lock = threading.Lock()

    def __call__(self, input_ids: torch.Tensor, scores: torch.Tensor) -> torch.Tensor:
        """The scores of each row's next token, [rows, tokens], after its tokens so far, [rows, length]."""
        graph = self._setup.graph
        if scores.shape[-1] != graph.num_columns:
            raise Error(
                f"{graph.name}: the graph is for {graph.manifest.model.name}, which has {graph.num_columns:,} tokens, "
                f"and this model has {scores.shape[-1]:,}. Compile it for this one."
            )
        tokens = input_ids.to("cpu", torch.int64).contiguous()
        changed = scores.detach().to("cpu", torch.float32, copy=True).contiguous()
        with self._lock, damage_errors(graph.name):
            self._next_tokens.rescore(tokens.numpy(), changed.numpy())
        return changed.to(scores)

    def result(self, tokens: Sequence[int] | np.ndarray | torch.Tensor) -> Result:
        """Reads one of the sequences that `generate` returns as the graph's words.

        Args:
            tokens: [length]. A prompt, timestamps and padding are passed over.

        Returns:
            What a `Decoder` would, but with no times: the words, slots and tags, and the text with hotwords and slot
            values as they were listed.

        Raises:
            Error: These are not the tokens of one sequence.
        """
        given = torch.as_tensor(tokens).cpu().numpy()
        columns = self._setup.graph.num_columns
        if given.ndim != 1 or not np.isin(given, np.arange(columns)).all():
            raise Error(f"`tokens`: expected one sequence, of numbers below {columns:,}. Give a batch row by row.")
        found = self._recognizer.decode(self._setup.certain_frames(given.astype(int).tolist()), "tokens")
        return replace(found, words=[replace(word, start=0.0, end=0.0) for word in found.words], stats={})
