"""Recognizes an LM's file and reads it. A small model ends up in memory, and a large one in a mapped store."""

import os
import re
from collections.abc import Iterator
from itertools import chain

import numpy as np

from lvwfst.base.files.binary import BinaryReader, map_file, starts_with
from lvwfst.base.files.compression import plain_name
from lvwfst.base.files.encoding import named_encoding, text_encoding
from lvwfst.base.files.text import text_blocks
from lvwfst.base.memory import MemoryLimit
from lvwfst.base.problems import Error, StrPath, log
from lvwfst.formats.fst import openfst
from lvwfst.formats.grammar.fst_grammar import read_word_acceptor
from lvwfst.formats.ngram import kenlm_header, sphinx_dmp, sphinx_lm
from lvwfst.formats.ngram import store as ngram_store
from lvwfst.formats.ngram.arpa import read_arpa
from lvwfst.formats.ngram.kenlm_trie import read_kenlm_trie
from lvwfst.formats.ngram.kenlm_words import WordHints
from lvwfst.formats.ngram.table import NgramSource, NgramTable, NgramTally
from lvwfst.lm.build import build_model
from lvwfst.lm.disk_sort import sorted_on_disk
from lvwfst.lm.from_fst import ngram_tables
from lvwfst.lm.mapped import PackedModel, ProbingModel
from lvwfst.lm.model import SENTENCE_END, SENTENCE_START, BackoffModel, with_usual_marks

# Up to this size a model is sorted in memory, if that has room for it.
MOST_NGRAMS_IN_MEMORY, BYTES_TO_SORT_IN_MEMORY = 1 << 23, 160
# Reading a larger store whole would undo the point of mapping it. It is checked once its n-grams are listed.
ALWAYS_VERIFIED_BYTES = 32 << 20
# The formats that hold nothing but an LM
_MAGICS = (ngram_store.MAGIC, kenlm_header.MAGIC, sphinx_lm.MAGIC, *sphinx_dmp.MAGICS)


def _load_fst(path: StrPath) -> BackoffModel:
    if (found := ngram_tables(read_word_acceptor(path))) is None:
        raise Error(f"{path}: this OpenFst binary is no back-off n-gram model. Give an ARPA file in its place.")
    return build_model(*found, str(path))


def _load_store(path: StrPath) -> BackoffModel:
    model = PackedModel(str(path), np.frombuffer(map_file(path), np.uint8))
    if len(model.data) <= ALWAYS_VERIFIED_BYTES:
        model.verify()
    return model


def _load_kenlm(path: StrPath, limit: MemoryLimit, hints: WordHints) -> BackoffModel:
    reader = BinaryReader(path, kenlm_header.KIND)
    if not (header := kenlm_header.read_header(reader)).is_probing:
        return _sorted(path, read_kenlm_trie(reader, header, hints), limit, warn=False)
    model = ProbingModel(str(path), np.frombuffer(reader.data, np.uint8), hints=hints)
    model.verify()
    return model


def load_lm(path: StrPath, limit: MemoryLimit | None = None, hints: WordHints | None = None) -> BackoffModel:
    limit = limit or MemoryLimit()
    if starts_with(path, ngram_store.MAGIC):
        model = _load_store(path)
    elif starts_with(path, openfst.MAGIC):
        model = _load_fst(path)
    elif starts_with(path, kenlm_header.MAGIC):
        model = _load_kenlm(path, limit, hints or WordHints())
    elif starts_with(path, sphinx_lm.MAGIC):
        model = _sorted(path, sphinx_lm.read_sphinx_lm(path), limit, warn=False)
    elif starts_with(path, *sphinx_dmp.MAGICS):
        model = _sorted(path, sphinx_dmp.read_sphinx_dmp(path), limit, warn=False)
    else:
        model = _sorted(path, read_arpa(path), limit, warn=True)
    if missing := [marker for marker in (SENTENCE_START, SENTENCE_END) if marker not in model.vocabulary]:
        log.warning(f"{path}: the model lacks {' and '.join(missing)}, so it does not weigh where sentences break.")
    return model


def looks_like_lm(path: StrPath) -> bool:
    """For where a file may also be a grammar. What can be read only once, or not at all, is left to `load_lm`."""
    if not os.path.isfile(path) or plain_name(os.fspath(path).lower()).endswith((".arpa", ".lm", ".bin")):
        return True
    if starts_with(path, *_MAGICS):
        return True
    if starts_with(path, openfst.MAGIC):
        return False
    # Both marks are ASCII, and JSGF may name an encoding of its own.
    with text_encoding(named_encoding() or "latin-1"):
        head = next(text_blocks(path), "")
    return bool(re.search(r"^\s*\\(data\\|1-grams:)\s*$", head, re.MULTILINE))


def _without_inner_markers(path: StrPath, source: NgramSource, warn: bool) -> Iterator[NgramTable]:
    start, end, known = -1, -1, 0
    dropped = NgramTally()
    for table in source.blocks:
        if table.order > 1 and min(start, end) < 0 and known < len(source.vocabulary):
            words, known = with_usual_marks(source.vocabulary), len(source.vocabulary)
            start, end = (words.index(word) if word in words else -1 for word in (SENTENCE_START, SENTENCE_END))
        odd = np.zeros(len(table), bool)
        for place in range(table.order - 1):
            odd |= (table.words[:, place + 1] == start) | (table.words[:, place] == end)
        if odd.any():
            dropped.add(table.words[odd])
            table = table.select(~odd)
        yield table
    if dropped.count and warn:
        shown = dropped.shown(source.vocabulary)
        log.warning(f"{path}: dropped {dropped.count:,} n-grams with <s> or </s> inside: {shown}.")


def _sorted(path: StrPath, source: NgramSource, limit: MemoryLimit, warn: bool) -> BackoffModel:
    """`warn` is off for a binary, which its user cannot edit. Sphinx's own join sentences with '</s> <s>'."""
    blocks, held = _without_inner_markers(path, source, warn), list[NgramTable]()
    memory = limit.left
    room = min(MOST_NGRAMS_IN_MEMORY, memory // BYTES_TO_SORT_IN_MEMORY)
    for table in blocks:
        held.append(table)
        if (room := room - len(table)) < 0:
            return sorted_on_disk(str(path), NgramSource(source.vocabulary, chain(_drained(held), blocks)), memory // 4)
    return build_model(with_usual_marks(source.vocabulary), _drained(held), str(path))


def _drained(tables: list[NgramTable]) -> Iterator[NgramTable]:
    """Lets go of each as it is taken."""
    tables.reverse()
    while tables:
        yield tables.pop()
