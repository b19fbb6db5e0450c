"""Sorts the n-grams of a file into a model, and mends what other tools leave odd."""

import os
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lvwfst.formats import openfst, sphinx_lm
from lvwfst.formats.arpa import read_arpa
from lvwfst.formats.binary import starts_with
from lvwfst.formats.fst_grammar import read_word_acceptor
from lvwfst.formats.ngram_table import NgramTable
from lvwfst.formats.text import text_blocks
from lvwfst.lm.from_fst import ngram_tables
from lvwfst.lm.model import ROOT, SENTENCE_END, SENTENCE_START, NgramModel
from lvwfst.lm.sorting import sorted_runs
from lvwfst.problems import Error, StrPath, examples, log

MAX_NGRAMS = 2**31 - 2


def load_lm(path: StrPath, encoding: str | None = None) -> NgramModel:
    """Reads an ARPA file, a Sphinx trie or Kaldi's G.fst."""
    if starts_with(path, openfst.MAGIC):
        if (found := ngram_tables(read_word_acceptor(path, encoding))) is None:
            raise Error(f"{path}: this OpenFst binary is no back-off n-gram model. Give an ARPA file in its place.")
        return build_model(*found, str(path))
    is_trie = starts_with(path, sphinx_lm.MAGIC)
    vocabulary, tables = (sphinx_lm.read_sphinx_lm if is_trie else read_arpa)(path, encoding)
    # Sphinx's own models join sentences with '</s> <s>', and their users cannot edit them.
    tables = _without_inner_markers(path, vocabulary, tables, warn=not is_trie)
    missing = [marker for marker in (SENTENCE_START, SENTENCE_END) if marker not in vocabulary]
    if missing:
        log.warning(f"{path}: the model lacks {' and '.join(missing)}, so it does not weigh where sentences break.")
    return build_model(vocabulary, tables, str(path))


def looks_like_lm(path: StrPath, encoding: str | None) -> bool:
    """For where a file may also be a grammar. What can be read only once, or not at all, is left to `load_lm`."""
    if not os.path.isfile(path) or re.search(r"\.(arpa|lm|bin)(\.gz)?$", os.fspath(path).lower()):
        return True
    if starts_with(path, sphinx_lm.MAGIC):
        return True
    if starts_with(path, openfst.MAGIC):
        return False
    # Both marks are ASCII, and JSGF may name an encoding of its own.
    head = next(text_blocks(path, encoding or "latin-1"), "")
    return bool(re.search(r"^\s*\\(data\\|1-grams:)\s*$", head, re.MULTILINE))


def _without_inner_markers(
    path: StrPath, vocabulary: list[str], tables: list[NgramTable], warn: bool
) -> list[NgramTable]:
    start, end = (vocabulary.index(word) if word in vocabulary else -1 for word in (SENTENCE_START, SENTENCE_END))
    dropped = []
    for order, table in enumerate(tables):
        odd = np.zeros(len(table.costs), bool)
        for place in range(order):
            odd |= (table.words[:, place + 1] == start) | (table.words[:, place] == end)
        if odd.any():
            dropped.append(table.words[odd])
            tables[order] = NgramTable(table.words[~odd], table.costs[~odd], table.backoffs[~odd])
    if dropped and warn:
        shown = examples(" ".join(vocabulary[i] for i in row) for rows in dropped for row in rows)
        log.warning(f"{path}: dropped {sum(map(len, dropped)):,} n-grams with <s> or </s> inside: {shown}.")
    return tables


def build_model(vocabulary: Sequence[str], tables: Sequence[NgramTable], name: str = "the LM") -> NgramModel:
    """Builds the trie, an order at a time. A missing prefix is added with the cost that back-off gives it."""
    tables = list(tables)
    while len(tables) > 1 and not len(tables[-1].costs) and not tables[-2].backoffs.any():
        tables.pop()
    size = len(vocabulary)
    costs, backoffs = np.full(size + 1, np.inf, np.float32), np.zeros(size + 1, np.float32)
    costs[ROOT] = 0
    unigrams = tables[0].words[:, 0] + 1
    costs[unigrams[::-1]], backoffs[unigrams[::-1]] = tables[0].costs[::-1], tables[0].backoffs[::-1]
    repeats = len(unigrams) - np.count_nonzero(np.bincount(unigrams))
    model = NgramModel(
        vocabulary,
        starts=np.array([0, 1, size + 1]),
        words=np.arange(-1, size, dtype=np.int32),
        costs=costs,
        backoffs=backoffs[:1],
        children=np.array([1, size + 1], np.int32),
        suffixes=np.zeros(1, np.int32),
    )
    backoffs = backoffs[1:]
    # For each table still to be added: the node of each row's first few words.
    prefixes = [table.words[:, 0] + 1 for table in tables[1:]]
    for order in range(2, len(tables) + 1):
        pending = tables[order - 1 :]
        keys = [
            nodes.astype(np.int64) * size + t.words[:, order - 1] for nodes, t in zip(prefixes, pending, strict=True)
        ]
        rows = sum(map(len, keys))
        if model.num_ngrams + rows > MAX_NGRAMS:
            raise Error(f"{name}: more than {MAX_NGRAMS:,} n-grams cannot be indexed. Prune the model first.")
        ends = np.cumsum([len(part) for part in keys])
        distinct, first, ranks = _rank(np.concatenate(keys))
        del keys
        listed = first < ends[0]
        repeats += int(ends[0]) - np.count_nonzero(listed)
        prefixes = np.split(ranks + np.int32(len(model.words)), ends)[1:-1]
        parents, words = (part.astype(np.int32) for part in np.divmod(distinct, size))

        model = _as_histories(model, backoffs)
        costs, backoffs = np.zeros((2, len(words)), np.float32)
        costs[listed], backoffs[listed] = pending[0].costs[first[listed]], pending[0].backoffs[first[listed]]
        costs[~listed] = model.extend(parents[~listed], words[~listed])[1]
        model = _with_level(model, parents, words, costs)
    if repeats:
        log.warning(f"{name}: {repeats:,} n-grams are listed more than once. The first of each was kept.")
    return model


def _rank(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """What np.unique gives with first indices and inverse, but faster."""
    distinct, sorting, firsts = sorted_runs(keys)
    ranks = np.empty(len(keys), np.int32)
    ranks[sorting] = np.repeat(np.arange(len(firsts), dtype=np.int32), np.diff(firsts, append=len(keys)))
    return distinct, sorting[firsts], ranks


def _as_histories(model: NgramModel, backoffs: np.ndarray) -> NgramModel:
    """Turns the highest order into histories that have no extensions yet."""
    top = model.level(model.order)
    suffixes = model.lower_order(top)[0] if model.order > 1 else np.zeros(len(backoffs), np.int32)
    return replace(
        model,
        starts=np.r_[model.starts, top.stop],
        backoffs=np.concatenate([model.backoffs, backoffs]),
        children=np.concatenate([model.children, np.full(len(backoffs), top.stop, np.int32)]),
        suffixes=np.concatenate([model.suffixes, suffixes]),
    )


def _with_level(model: NgramModel, parents: np.ndarray, words: np.ndarray, costs: np.ndarray) -> NgramModel:
    children = model.children.copy()
    children[1:] += np.cumsum(np.bincount(parents, minlength=model.num_histories), dtype=np.int32)
    return replace(
        model,
        starts=np.r_[model.starts[:-1], len(model.words) + len(words)],
        words=np.concatenate([model.words, words]),
        costs=np.concatenate([model.costs, costs]),
        children=children,
    )


def select_ngrams(model: NgramModel, keep: np.ndarray) -> NgramModel:
    """The model with only the marked nodes, which must include all unigrams and their own prefixes."""
    tables = []
    for order, table in enumerate(model.tables(), 1):
        rows = keep[model.level(order)]
        tables.append(NgramTable(table.words[rows], table.costs[rows], table.backoffs[rows]))
    return build_model(model.vocabulary, tables)
