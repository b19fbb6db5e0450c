from collections.abc import Sequence
from typing import Any

from lvwfst.graph.parts import Network
from lvwfst.search.graph._hotwords import Automaton
from lvwfst.search.graph._scorers import WordScorer
from lvwfst.search.graph.labels import InputLabels, OutputLabels

class SearchGraph:
    """All that a search may say. It serves one thread, and raises ValueError where it meets damage in the network."""

    def __init__(
        self, network: Network, inputs: InputLabels, outputs: OutputLabels, scorers: Sequence[WordScorer] = ()
    ) -> None: ...
    def use(self, hotwords: Automaton | None, filling: Any) -> None:
        """From now on. `filling` is a `SlotFilling`, or None to leave the slots empty."""
    def start(self) -> Paths:
        """For stepping through it by token."""

class Paths:
    """All the paths that read one string of tokens or phones. There are none if no sentence starts with it."""

    def __len__(self) -> int: ...
    def after(self, token: int) -> Paths: ...
    def final_cost(self) -> float:
        """The cost of the best one as a whole sentence, with no word penalties. It is infinite if none may end."""
