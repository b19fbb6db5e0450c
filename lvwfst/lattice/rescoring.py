"""Gives the links of a lattice the costs of an n-gram model."""

from collections.abc import Sequence

import numpy as np

from lvwfst.base.problems import Error, examples, option
from lvwfst.lattice import _algorithms
from lvwfst.lm.mapped import MappedModel
from lvwfst.lm.model import SENTENCE_END, SENTENCE_START, BackoffModel
from lvwfst.text.casing import CaseMatcher

MAX_RESCORED_LINKS = 50_000_000


def _ids_in(model: BackoffModel, words: Sequence[str]) -> np.ndarray:
    """−1 for a word that the model lacks in any case."""
    ids = model.word_ids
    by_case = CaseMatcher(ids if any(word and word not in ids for word in words) else ())
    return np.array([ids.get(word if word in ids else by_case.get(word) or "", -1) for word in words], np.int32)


def require_words(name: str, words: Sequence[str], old_lm: BackoffModel) -> None:
    if missing := [word for word, found in zip(words, _ids_in(old_lm, words), strict=True) if found < 0]:
        raise Error(
            f"{name}: {option('old_lm')} lacks its words {examples(missing)}. "
            f"Give the LM that made it, and as {option('words')} the table of its graph."
        )


def rescored_links(
    name: str, links: np.ndarray, num_nodes: int, words: Sequence[str], model: BackoffModel, is_exact: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Copies of the links by LM history, the link that each copies, and the node that each new one copies.

    csrc/lattice/rescoring.h describes the two ways to back off.
    """
    ids = _ids_in(model, words)
    if len(words) > 1 and ids[1:].max() < 0 and all(word.isdecimal() for word in words[1:]):
        raise Error(f"{name}: its words are numbers, which the LM lacks. Give their table as {option('words')}.")
    marks, lm = model.ids_of([SENTENCE_START, SENTENCE_END]), model.scorer if isinstance(model, MappedModel) else model
    try:
        return _algorithms.rescore(links, num_nodes, lm, is_exact, ids, marks, MAX_RESCORED_LINKS)
    except OverflowError:
        raise Error(
            f"{name}: rescoring makes over {MAX_RESCORED_LINKS:,} links. Narrow {option('lattice_beam')}."
        ) from None
