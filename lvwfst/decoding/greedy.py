"""What a model that writes text hears by itself, whatever the language of its graph."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from lvwfst.acoustic.hmm.units import ENDS
from lvwfst.acoustic.model import ScoreBlock
from lvwfst.base.progress import Check
from lvwfst.decoding.recognizer import Recognizer
from lvwfst.decoding.search_pool import Pool
from lvwfst.search.frame._words import token_records
from lvwfst.search.frame.passes import SearchPass
from lvwfst.search.label._search import LabelSearch
from lvwfst.search.options import Options
from lvwfst.search.phone_loop import phone_loop_maker
from lvwfst.text.folding import Folding
from lvwfst.tokens.schemes.scheme import SPACE


class GreedyPath(NamedTuple):
    """Each array has an entry for each token. Times are in frames."""

    texts: list[bytes]
    starts: np.ndarray
    word_ends: np.ndarray  # Of the word that it is part of
    frames: int


class GreedySearch:
    """Takes the best token at each step, for the model of a folded graph. Threads may share one."""

    def __init__(self, recognizer: Recognizer, restarts_early: bool = False) -> None:
        self._restarts_early = restarts_early
        self._recognizer = recognizer
        self._loops = Pool(phone_loop_maker(recognizer.graph, Options()))

    def search(self, blocks: Iterable[ScoreBlock], name: str, check: Check | None = None) -> GreedyPath:
        recognizer = self._recognizer
        assert recognizer.graph.model_tokens
        loop = self._loops.borrow(recognizer.model.joiner())
        search_pass = SearchPass(recognizer.graph, Options(), loop, name)
        if self._restarts_early:
            assert isinstance(loop, LabelSearch)
            loop.restart_early()
        search_pass.read(blocks, check)
        records, _, _, frames = search_pass.finish()
        self._loops.give_back(loop)

        labels, times = records.T
        places, tokens = token_records(labels)
        # A word's tokens come before the mark of its end.
        ends = np.flatnonzero((labels < 0) & (-labels & ENDS > 0))
        word_ends = np.r_[times[ends], frames][np.searchsorted(ends, places)]
        texts = recognizer.graph.model_tokens.texts
        return GreedyPath([texts[token] for token in tokens.tolist()], times[places], word_ends, frames)


def chunks_of(texts: Sequence[bytes], folding: Folding) -> Iterator[slice]:
    """Cuts the texts of tokens into the runs that are read together, as the text reader does."""
    first = 0
    for end, (text, following) in enumerate(pairwise([*texts, SPACE]), 1):
        is_spaced = text.endswith(SPACE) or following.startswith(SPACE)
        if is_spaced or (not text.isascii() and folding.read(b"".join(texts[first:end]).strip()).is_closed):
            yield slice(first, end)
            first = end
