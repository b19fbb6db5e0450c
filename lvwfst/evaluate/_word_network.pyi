from collections.abc import Iterable, Sequence

class Arcs:
    """A network of words whose arcs are in topological order. Arc 0 is its start.

    Args:
        labels: Each arc's word, or 0 for none.
        gaps: What it costs to leave each arc without a partner.
        numbers: For a word that was written in digits, its number's id: positive in the usual reading and negative in
            any other. A word of those others matches none of a different number. For other words 0, or nothing at all.
        joins: The arcs that each arc follows, unless that is just the one before it. The end counts as a further arc.
    """

    def __init__(
        self, labels: Sequence[int], gaps: Sequence[float], numbers: Sequence[int], joins: dict[int, list[int]]
    ) -> None: ...

def cheapest_steps(
    said: Arcs, heard: Arcs, substitution: float, lows: Iterable[int] = (), highs: Iterable[int] = ()
) -> list[tuple[int, int, bool]]:
    """Each step's two arcs, with 0 for a side that waits, and whether their words match.

    With `lows` and `highs`, arc a of `said` meets only the arcs from lows[a] up to highs[a].
    """
