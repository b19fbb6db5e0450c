from collections.abc import Sequence
from typing import Any

from lvwfst.search.frame.tables import SearchTables
from lvwfst.search.graph._graph import SearchGraph
from lvwfst.search.graph._scorers import WordScorer
from lvwfst.text.folding import Folding

class TextReader:
    """Steps a folded graph by a model's tokens, for a native driver. It serves one thread."""

    tables: SearchTables  # With the labels of the slots' words
    def __init__(
        self,
        graph: SearchGraph,
        tables: SearchTables,
        texts: Sequence[bytes],
        is_mark: Sequence[bool],
        folding: Folding,
        word_penalty: float,
        token_lm: WordScorer | None = None,
    ) -> None:
        """`texts` and `is_mark` are by token. A mark is punctuation or a special token."""
    def use(self, hotwords: Any, filling: Any) -> None:
        """As for `SearchGraph`."""
