"""The default weights of a neural model's graph. docs/ctc.md and docs/transducers.md have the figures behind them.

A model that writes word pieces has learnt much of the language itself. A general LM tells it little that is new, and
at full weight counts a rare word's rarity twice. An LM of one field tells any model a lot, and the narrower it is, the
more. So each kind of graph has weights for a narrow LM and for a general one, and an LM's entropy places it between.

A piece mostly lasts one frame, so a path can drop it cheaply and save its LM cost. The blank penalty makes up for that.
"""

from typing import NamedTuple

import numpy as np

from lvwfst.acoustic.family import Spelling
from lvwfst.acoustic.weights import CTC_UNKNOWN_PENALTY, Weights

# It settles ties, so that words are parted only where the tokens part them.
_LEAST_WORD_PENALTY = 0.001
# For a grammar, and for a lexicon of phones
USUAL_WEIGHTS = Weights(acoustic_scale=2.5, word_penalty=2.5, unknown_penalty=CTC_UNKNOWN_PENALTY)


class _Point(NamedTuple):
    """The weights for an LM of one entropy."""

    entropy: float  # In nats a letter
    acoustic_scale: float
    word_penalty: float
    unknown_penalty: float = 0.0
    blank_penalty: float = 0.0


class _Curves(NamedTuple):
    """For each kind of LM, the points from a narrow one to a general one."""

    open: tuple[_Point, ...]
    closed: tuple[_Point, ...]  # With no way to spell what the LM lacks, the LM can be trusted more.
    over_tokens: tuple[_Point, ...]  # One of low order or of little text has the last.


_FOR_LETTERS = _Curves(
    open=(_Point(0.3, 1.5, 0, CTC_UNKNOWN_PENALTY), _Point(0.9, 2.5, 2.5, CTC_UNKNOWN_PENALTY)),
    closed=(_Point(0.3, 1.5, 0, CTC_UNKNOWN_PENALTY), _Point(0.9, 1.75, 3.5, CTC_UNKNOWN_PENALTY)),
    over_tokens=(_Point(0.5, 1.2, 0), _Point(1.35, 2.5, 4), _Point(1.7, 5.5, 3)),
)
_FOR_PIECES = _Curves(
    open=(_Point(0.3, 1.4, -3.5, 2, 2.8), _Point(0.6, 2.6, -3.5, 2, 1.8), _Point(0.95, 6, -4, 0, 1.3)),
    closed=(_Point(0.3, 1.4, -3.5, 2, 2.8), _Point(0.9, 2.5, -2, 2, 1)),
    over_tokens=(_Point(0.5, 1.5, -4, 0, 2.8), _Point(1.35, 8, -6, 0, 0.7), _Point(1.7, 9, -6, 0, 0.7)),
)
_FOR_TRANSDUCERS = (_Point(0.3, 2.2, -2), _Point(0.95, 4, -2))


def _interpolated(points: tuple[_Point, ...], entropy: float) -> Weights:
    entropies, *columns = zip(*points, strict=True)
    found = _Point(entropy, *(round(float(np.interp(entropy, entropies, column)), 2) for column in columns))
    weights = Weights(
        acoustic_scale=found.acoustic_scale, word_penalty=found.word_penalty, unknown_penalty=found.unknown_penalty
    )
    if found.blank_penalty:
        weights["blank_penalty"] = found.blank_penalty
    return weights


def ctc_weights(spelling: Spelling) -> Weights:
    if not spelling.has_language:
        # In a folded graph only the space parts words.
        penalty = 0.0 if spelling.is_folded else _LEAST_WORD_PENALTY
        return Weights(acoustic_scale=2.5, word_penalty=penalty, unknown_penalty=0.0)
    curves = _FOR_PIECES if spelling.in_pieces else _FOR_LETTERS
    if spelling.lm_reads_tokens and spelling.entropy is not None:
        weights = _interpolated(curves.over_tokens, spelling.entropy)
        # Where the tokens do not show the edges of words, a bonus would make each letter one.
        return weights | {"word_penalty": _LEAST_WORD_PENALTY} if spelling.lm_finds_word_edges else weights
    if spelling.lm_finds_word_edges:
        # A penalty would favour one long unknown word over several known ones.
        return USUAL_WEIGHTS | {"word_penalty": -1.0}
    if spelling.entropy is None:
        return USUAL_WEIGHTS.copy()
    return _interpolated(curves.closed if spelling.is_closed else curves.open, spelling.entropy)


def transducer_weights(spelling: Spelling) -> Weights:
    if not spelling.has_language:
        return ctc_weights(spelling)
    return _interpolated(_FOR_TRANSDUCERS, spelling.entropy or 0)
