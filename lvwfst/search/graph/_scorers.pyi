from lvwfst.formats.fst.arrays import Fst
from lvwfst.graph.backoff import ListedWords
from lvwfst.lm._scorer import Scorer
from lvwfst.lm.token_units import TokenWords

class WordScorer:
    """Weighs or bars a path by its words, beyond the weights of its arcs.

    A subclass in Python has the three methods, whose answers are cached, and which any thread may call. Its contexts
    are numbers from 0 to 2³¹ − 1. Paths with different contexts never merge.
    """

    # Whether it applies the LM that the graph was compiled from, as every search does in its own way
    is_own_lm: bool
    def start(self) -> int: ...
    def cross(self, context: int, label: int) -> tuple[int, float] | None:
        """The next context and the cost, or None to bar the path.

        The label is that of a word, of the word that stands for a slot, or of the opening of a spelled word. A hotword
        that the LM lacks has −1.
        """
    def final_cost(self, context: int) -> float: ...

class ExactBackoff(WordScorer):
    """For a network that holds all n-grams: bars a path that backs off past one."""

    def __init__(self, listed: ListedWords) -> None: ...

class WholeLm(WordScorer):
    """Trades the costs of the `pruned` G, which the network holds, for those of `lm`."""

    def __init__(self, lm: Scorer, pruned: Fst, **labels: int) -> None:
        """The `labels` are the fields of `WholeLmLabels` in csrc/search/graph/whole_lm.h."""

class TokenLm(WordScorer):
    """Scores each token that a path reads with an LM over tokens. A sentence mark that the LM lacks is −1."""

    def __init__(
        self, lm: Scorer, table: TokenWords, sentence_start: int, sentence_end: int, missing_cost: float
    ) -> None: ...
