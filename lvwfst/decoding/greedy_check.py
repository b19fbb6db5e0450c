"""Checks a CTC result against each frame's best token, to tell when the scores do not go with the graph."""

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from lvwfst.base.problems import log, option
from lvwfst.base.word import Word
from lvwfst.graph.checks import damage_errors
from lvwfst.graph.data import GraphData
from lvwfst.search.frame._loop import Search
from lvwfst.search.frame._words import greedy_text
from lvwfst.tokens.schemes.scheme import TokenScheme

# A true blank leads in about half the frames or more, and no other token comes near that.
_LEAST_FRAMES, _SHARE_OF_A_BLANK, _MOST_SHARE_OF_NO_BLANK = 25, 0.3, 0.03
# Below this many bytes of text, or words, agreement tells little.
_LEAST_BYTES, _LEAST_WORDS = 12, 10
# With babble at 14 dB, results still share most of their letter pairs with the greedy ones.
_LEAST_AGREEMENT = 0.35
_MOST_UNKNOWN_SHARE = 0.9


def _has_other_blank(scheme: TokenScheme, name: str, best: np.ndarray) -> bool:
    names = scheme.tokens
    blank = scheme.blank
    counts = np.bincount(best, minlength=len(names))
    leader = int(counts.argmax())
    if counts[leader] < _SHARE_OF_A_BLANK * len(best):
        return False
    log.warning(
        f"{name}: column {leader}, {names[leader]!r}, leads in {counts[leader] / len(best):.0%} of the frames, and the "
        f"graph's blank, {names[blank]!r}, in {counts[blank] / len(best):.0%}. So the words are likely wrong. If that "
        f"column is the model's blank, compile with {option('blank', leader)}, and check the order of the tokens.",
        extra={"kind": "another blank"},
    )
    return True


def _agreement(one: bytes, other: bytes) -> float:
    """The share of their letter pairs that two texts have in common. It takes linear time, unlike an alignment."""
    own, others = (Counter(pairwise(text.replace(b" ", b""))) for text in (one, other))
    return (own & others).total() / max(own.total(), others.total(), 1)


def _why_far(scheme: TokenScheme, words: Sequence[Word], greedy_text: bytes) -> str | None:
    if len(words) >= _LEAST_WORDS and sum([word.unknown for word in words]) > _MOST_UNKNOWN_SHARE * len(words):
        return "nearly all of its words are outside the LM"
    greedy = scheme.folded(greedy_text)
    found = scheme.folded(" ".join([word.written for word in words]))
    if max(len(greedy), len(found)) < _LEAST_BYTES:
        return None
    # Whole words are quicker to compare, and settle it for nearly every utterance.
    greedy_words = greedy.split()
    if 2 * len(set(greedy_words).intersection(found.split())) > max(len(greedy_words), len(words)):
        return None
    if _agreement(greedy, found) >= _LEAST_AGREEMENT:
        return None
    return f"the result is far from the greedy one, {greedy[:80].decode(errors='ignore').strip()!r}"


def check_against_greedy(graph: GraphData, name: str, words: Sequence[Word], search: Search) -> None:
    if not (scheme := graph.column_tokens):
        return
    best = search.best_columns()
    with damage_errors(graph.name):
        text, blank_frames = greedy_text(best, scheme.texts, scheme.blank)
    has_few_blanks = len(best) >= _LEAST_FRAMES and blank_frames <= _MOST_SHARE_OF_NO_BLANK * len(best)
    if has_few_blanks and _has_other_blank(scheme, name, best):
        return
    recipe = graph.manifest.recipe
    hides_speech = recipe.unknown_words == "rejected" or recipe.has_wildcard
    if recipe.spelled and not hides_speech and (reason := _why_far(scheme, words, text)):
        other = "the weights and the beam" if graph.words.unknown else "that the speech lies within the language"
        log.warning(
            f"{name}: {reason}. Check that the graph has the model's own tokens, {option('blank')} and "
            f"{option('token_scheme')}, and then {other}.",
            extra={"kind": "results far from the greedy ones"},
        )
