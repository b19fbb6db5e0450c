"""The default weights of a CTC graph. docs/ctc.md has the figures behind them.

A model that writes word pieces has learnt much of the language itself. A general LM tells it little that is new, and
at full weight counts a rare word's rarity twice. An LM of one field tells any model a lot, and the narrower it is, the
more. So each kind of graph has weights for a narrow LM and for a general one, and an LM's entropy places it between.

A piece mostly lasts one frame, so a path can drop it cheaply and save its LM cost. The blank penalty makes up for that.
"""

from typing import NamedTuple

import numpy as np

from lvwfst.acoustic.family import Spelling
from lvwfst.acoustic.weights import CTC_UNKNOWN_PENALTY, Weights

# In nats a letter
_NARROW_ENTROPY = 0.3
_GENERAL_ENTROPY = 1.0


class _Fusion(NamedTuple):
    acoustic_scale: float
    word_penalty: float
    blank_penalty: float = 0.0


# By whether the model writes word pieces and whether the vocabulary is closed: for a narrow LM, and for a general one.
# With no way to spell what the LM lacks, the LM can be trusted more.
_FUSIONS = {
    (False, False): (_Fusion(1.5, 0.0), _Fusion(2.5, 2.5)),
    (False, True): (_Fusion(1.5, 0.0), _Fusion(1.75, 3.5)),
    (True, False): (_Fusion(1.7, -4.0, 2.8), _Fusion(6.0, -2.0, 1.1)),
    (True, True): (_Fusion(1.7, -4.0, 2.8), _Fusion(3.0, -2.0, 1.0)),
}
# The same for an LM over tokens, at each of these entropies. One of low order or of little text has the last.
_TOKEN_LM_ENTROPIES = (0.5, 1.35, 1.7)
_TOKEN_LM_FUSIONS = {
    False: (_Fusion(1.2, 0.0), _Fusion(2.5, 4.0), _Fusion(5.5, 3.0)),
    True: (_Fusion(1.5, -4.0, 2.8), _Fusion(8.0, -6.0, 0.7), _Fusion(9.0, -6.0, 0.7)),
}
# It settles ties, so that words are parted only where the tokens part them.
_LEAST_WORD_PENALTY = 0.001
# For a grammar, and for a lexicon of phones
USUAL_WEIGHTS = Weights(acoustic_scale=2.5, word_penalty=2.5, unknown_penalty=CTC_UNKNOWN_PENALTY)


def _between(narrow: _Fusion, general: _Fusion, entropy: float) -> _Fusion:
    """The square keeps the weights of a narrow LM until its entropy is well on the way to a general one's."""
    share = min(max((entropy - _NARROW_ENTROPY) / (_GENERAL_ENTROPY - _NARROW_ENTROPY), 0), 1) ** 2
    return _Fusion(*(round(low + share * (high - low), 2) for low, high in zip(narrow, general, strict=True)))


def _for_token_lm(spelling: Spelling, entropy: float) -> Weights:
    """No word is unknown. Where the tokens do not show the edges of words, a bonus would make each letter one."""
    columns = zip(*_TOKEN_LM_FUSIONS[spelling.in_pieces], strict=True)
    scale, penalty, blank_penalty = (round(float(np.interp(entropy, _TOKEN_LM_ENTROPIES, one)), 2) for one in columns)
    if spelling.lm_finds_word_edges:
        penalty = _LEAST_WORD_PENALTY
    weights = Weights(acoustic_scale=scale, word_penalty=penalty, unknown_penalty=0.0)
    if blank_penalty:
        weights["blank_penalty"] = blank_penalty
    return weights


def ctc_weights(spelling: Spelling) -> Weights:
    if not spelling.has_language:
        return Weights(acoustic_scale=2.5, word_penalty=_LEAST_WORD_PENALTY, unknown_penalty=0.0)
    if spelling.lm_reads_tokens and spelling.entropy is not None:
        return _for_token_lm(spelling, spelling.entropy)
    if spelling.lm_finds_word_edges:
        # A penalty would favour one long unknown word over several known ones.
        return USUAL_WEIGHTS | {"word_penalty": -1.0}
    if spelling.entropy is None:
        return USUAL_WEIGHTS.copy()
    fusion = _between(*_FUSIONS[spelling.in_pieces, spelling.is_closed], spelling.entropy)
    weights = USUAL_WEIGHTS | {"acoustic_scale": fusion.acoustic_scale, "word_penalty": fusion.word_penalty}
    if fusion.blank_penalty:
        weights["blank_penalty"] = fusion.blank_penalty
    return weights
