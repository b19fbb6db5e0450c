"""Exact edit distance for transcripts of any length.

Many alignments have the fewest errors, and they differ in their substitutions, deletions and insertions. Kaldi's choice
among them takes a table of all pairs of words. So RapidFuzz first finds one best alignment of a long transcript, 64
words at a time and in a band that is as wide as its errors (Myers, 1999; Hyyrö, 2003). Cuts along a best alignment
leave the total as it is, and Kaldi's algorithm then has only short pieces to align.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import chain, pairwise, repeat, zip_longest

import numpy as np
from kaldialign import align
from rapidfuzz.distance import Levenshtein

from lvwfst.evaluate.errors import CORRECT, DELETION, INSERTION, SUBSTITUTION, Step

# A stretch of the reference, and that of the hypothesis which goes with it
Piece = tuple[Sequence[str], Sequence[str]]

# Up to this many pairs of words, a transcript stays whole.
MAX_WHOLE_PAIRS = 2000 * 2000
# In steps of the alignment, each of which is a right word or an error
USUAL_PIECE, LONGEST_PIECE = 100, 500
# Best alignments nearly always agree in the middle of this many right words in a row.
_SURE_RUN = 4
# RapidFuzz doubles the band from this width until it holds a best alignment.
_FIRST_BAND = 64


def character_errors(reference: str, hypothesis: str) -> int:
    return Levenshtein.distance(reference, hypothesis, score_hint=_FIRST_BAND)


def _steps(pairs: Iterable[tuple[str, str]]) -> list[Step]:
    return [
        (CORRECT if said == heard else SUBSTITUTION if said and heard else DELETION if said else INSERTION, said, heard)
        for said, heard in pairs
    ]


def kaldi_steps(reference: Sequence[str], hypothesis: Sequence[str]) -> list[Step]:
    """An alignment with the fewest errors: the one that Kaldi chooses."""
    pieces = short_pieces(reference, hypothesis)
    return _steps(chain.from_iterable(align(*piece, "") if piece[0] else zip(repeat(""), piece[1]) for piece in pieces))


def jiwer_steps(reference: Sequence[str], hypothesis: Sequence[str]) -> list[Step]:
    """An alignment with the fewest errors: the one that RapidFuzz chooses, and so jiwer."""
    runs = Levenshtein.opcodes(*_numbered(reference, hypothesis))
    pieces = ((reference[start:end], hypothesis[first:last]) for _, start, end, first, last in runs.as_list())
    return _steps(chain.from_iterable(zip_longest(*piece, fillvalue="") for piece in pieces))


def _numbered(reference: Sequence[str], hypothesis: Sequence[str]) -> list[list[int]]:
    """RapidFuzz would compare words by their hashes, and it is fastest with numbers below 256."""
    numbers = {word: rank for rank, (word, _) in enumerate(Counter(chain(reference, hypothesis)).most_common())}
    return [[numbers[word] for word in words] for words in (reference, hypothesis)]


def short_pieces(reference: Sequence[str], hypothesis: Sequence[str]) -> list[Piece]:
    """Their edit distances add up to that of the whole."""
    if len(reference) * len(hypothesis) <= MAX_WHOLE_PAIRS:
        return [(reference, hypothesis)]
    corners, is_right = best_alignment(reference, hypothesis)
    steps = np.r_[0, np.diff(corners, axis=0).max(axis=1).cumsum()]
    cuts = _cuts(steps, is_right)
    said, heard = (pairwise(np.rint(np.interp(cuts, steps, side)).astype(int).tolist()) for side in corners.T)
    return [(reference[slice(*own)], hypothesis[slice(*other)]) for own, other in zip(said, heard, strict=True)]


def best_alignment(reference: Sequence[str], hypothesis: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
    """It consists of runs of right words or of one kind of error.

    Gives int [runs + 1, 2], the place in each transcript before and after each run, and bool [runs], whether its words
    are right. For "a b c" and "a b" those are [[0, 0], [2, 2], [3, 2]] and [True, False].
    """
    runs = Levenshtein.opcodes(*_numbered(reference, hypothesis), score_hint=_FIRST_BAND)
    corners = np.array([(0, 0), *((run.src_end, run.dest_end) for run in runs)])
    return corners, np.array([run.tag == "equal" for run in runs])


def _cuts(steps: np.ndarray, is_right: np.ndarray) -> list[int]:
    """`steps` counts the alignment's steps up to each corner. A cut lies in a run of right words if one is near."""
    lengths = np.diff(steps)
    middles = (steps[:-1] + lengths // 2)[is_right & (lengths >= _SURE_RUN)]
    sure = middles[np.unique(middles // USUAL_PIECE, return_index=True)[1]].tolist()
    end = int(steps[-1])
    return [cut for first, last in pairwise([0, *sure, end]) for cut in range(first, last, LONGEST_PIECE)] + [end]
