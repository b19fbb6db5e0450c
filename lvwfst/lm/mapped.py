"""LMs that are used where they lie, as the bytes of a file: our n-gram store, and KenLM's probing file."""

import io
from abc import abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np

from lvwfst.base.files.binary import BinaryReader
from lvwfst.base.problems import Error
from lvwfst.formats.ngram import kenlm_header
from lvwfst.formats.ngram import store as ngram_store
from lvwfst.formats.ngram.kenlm_probing import probing_flaw, read_probing_tables, read_probing_words
from lvwfst.formats.ngram.kenlm_words import WordHints
from lvwfst.formats.ngram.table import COST_PER_LOG10
from lvwfst.formats.ngram.trie_levels import Level, flaw_of
from lvwfst.lm._scorer import PackedScorer, ProbingScorer, Scorer
from lvwfst.lm.model import BackoffModel, with_usual_marks


class MappedModel(BackoffModel):
    """Opening one reads little more than its words. Look-ups stay in bounds whatever the rest holds."""

    scorer: Scorer

    def __init__(self, name: str, data: np.ndarray, kind: str, is_verified: bool = False) -> None:
        self.name, self.data = name, data  # uint8
        self._reader, self._is_verified = BinaryReader(name, kind, data), is_verified

    def _word_costs(self, words: np.ndarray, starts: np.ndarray) -> np.ndarray:
        return self.scorer.word_costs(words.astype(np.int32, copy=False), starts.view(np.uint8))

    @abstractmethod
    def _flaw(self) -> str | None: ...

    def verify(self) -> None:
        """Reads all of it, once, and raises `Error` if it is damaged."""
        if not self._is_verified and (flaw := self._flaw()):
            self._reader.fail(flaw)
        self._is_verified = True

    def __reduce__(self) -> tuple[Any, ...]:
        return open_mapped, (self.name, self.data, self.vocabulary)


class PackedModel(MappedModel):
    scorer: PackedScorer

    def __init__(self, name: str, data: np.ndarray, is_verified: bool = False) -> None:
        super().__init__(name, data, ngram_store.KIND, is_verified)
        self.vocabulary, self._levels = ngram_store.read_store(self._reader)
        self.scorer = PackedScorer(self._levels)
        self.counts = [len(level.costs) for level in self._levels]

    @property
    def unigram_costs(self) -> np.ndarray:
        return self._levels[0].costs[:]

    def levels(self, purpose: str) -> list[Level]:
        self.verify()
        return self._levels

    def _flaw(self) -> str | None:
        return flaw_of(self._levels) if ngram_store.has_right_checksum(self.data) else "its checksum is wrong"


class ProbingModel(MappedModel):
    can_list = False

    def __init__(
        self, name: str, data: np.ndarray, vocabulary: Sequence[str] | None = None, hints: WordHints | None = None
    ) -> None:
        """`vocabulary` is the file's own, where that was decoded before."""
        super().__init__(name, data, kenlm_header.KIND)
        header = kenlm_header.read_header(self._reader)
        if not header.is_probing:
            self._reader.fail("it is no probing file")
        self._tables = tables = read_probing_tables(self._reader, header)
        if not vocabulary:
            vocabulary = with_usual_marks(read_probing_words(self._reader, header, tables, hints or WordHints()))
        self.vocabulary = vocabulary
        self.scorer = ProbingScorer([tables.unigrams, *tables.longer])
        self.counts = tables.counts

    @property
    def unigram_costs(self) -> np.ndarray:
        with np.errstate(over="ignore"):
            return -np.abs(self._tables.unigrams["probability"]) * COST_PER_LOG10

    def levels(self, purpose: str) -> list[Level]:
        raise Error(
            f"{self.name}: {purpose} needs the list of n-grams, and KenLM's probing file keeps only their hashes. "
            "Give the ARPA file that it was built from, or a KenLM trie."
        )

    def _flaw(self) -> str | None:
        return probing_flaw(self._tables)


def open_mapped(name: str, data: np.ndarray, vocabulary: Sequence[str]) -> MappedModel:
    """Opens the bytes of a model that was opened before, and had this vocabulary."""
    is_store = data[: len(ngram_store.MAGIC)].tobytes() == ngram_store.MAGIC
    return PackedModel(name, data) if is_store else ProbingModel(name, data, vocabulary=vocabulary)


def as_packed(model: BackoffModel, purpose: str) -> PackedModel:
    """`purpose` is as for `BackoffModel.levels`."""
    if isinstance(model, PackedModel):
        return model
    file = io.BytesIO()
    ngram_store.write_store(file, model.vocabulary, model.levels(purpose))
    return PackedModel(model.name, np.frombuffer(file.getbuffer(), np.uint8), is_verified=True)


def as_mapped(model: BackoffModel) -> MappedModel:
    return model if isinstance(model, MappedModel) else as_packed(model, "packing")
