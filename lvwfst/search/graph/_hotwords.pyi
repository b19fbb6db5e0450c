"""A string of steps is a `str` with a character for each. A word has one for each variant, with tabs between.

Once they are made, these are only read, so threads may share them.
"""

from collections.abc import Sequence

import numpy as np

from lvwfst.graph.parts import LexiconArrays

MOST_VARIANTS: int  # Of one phrase

class UnitSteps:
    """The steps of each phone, token or label. csrc/search/graph/steps.h describes the rest. Only text has `edges`."""

    def __init__(
        self,
        steps: Sequence[str],
        *,
        edges: Sequence[int] = (),
        edge_columns: Sequence[int] = (),
        edge_nats: float = 0,
        are_words: bool = False,
        labels_lead: bool = False,
    ) -> None: ...

class TokenCounter:
    def __init__(self, texts: Sequence[str], space_tokens: int) -> None: ...
    def count(self, words: Sequence[str]) -> np.ndarray:
        """int32 [words]: the fewest tokens that write each, or 0 if none do."""
    def unwritten(self, words: Sequence[str]) -> list[int]:
        """The places of those that have 0. It is quicker than counting."""

class VocabularySteps:
    def __init__(self, units: UnitSteps, lexicon: LexiconArrays) -> None: ...
    def labels_unlike(self, words: Sequence[str]) -> list[int]:
        """Of the words that the lexicon gives other steps than these, which are the vocabulary's in its order."""

class Automaton:
    """One or more phrases, as a search matches them.

    Args:
        words: Those of all the phrases.
        bonuses: float64 [phrases]: what each earns.
        sizes: int32 [phrases]: how many words each has.
        vocabulary: Its longer words earn what the hotwords inside them do.
        is_hot: uint8 [output labels], as in `PhraseMatcher`. The longer words are marked in it.
        head_start: How much wider the beam is for a path inside a phrase.
    """

    def __init__(
        self,
        units: UnitSteps,
        words: Sequence[str],
        bonuses: np.ndarray,
        sizes: np.ndarray,
        vocabulary: VocabularySteps | None,
        is_hot: np.ndarray | None,
        head_start: float,
    ) -> None: ...
