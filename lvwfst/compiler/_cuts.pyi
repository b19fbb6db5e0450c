from collections.abc import Callable, Iterable, Sequence

import numpy as np

from lvwfst.acoustic.hmm.units import Hmms
from lvwfst.formats.fst.arrays import Fst
from lvwfst.tokens.word_edges import SpacingRule

class Pieces:
    """The texts of a model's tokens, by column. One that is empty writes no part of a word. Threads may share it."""

    def __init__(self, texts: Sequence[bytes], spaces_are_fillers: bool) -> None: ...
    def cut(
        self,
        fst: Fst,
        hmms: Hmms,
        spacing: SpacingRule | None,
        others: Iterable[int],
        layout: int,
        check: Callable[[], None],
    ) -> tuple[Fst, np.ndarray, int]:
        """From a network over `hmms`, which are tokens and then letters, to one over tokens, laid out for the search.

        It keeps what the start and `others` reach. Also gives each state's new number, or -1, and how many states the
        start reaches. `check` may raise to stop the work.
        """
