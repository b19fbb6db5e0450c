from typing import Any

import numpy as np

class Automaton:
    """Searches only read it, so threads may share one."""

    def __init__(
        self,
        units: Any,
        edges: Any,
        phrases: Any,
        bonuses: np.ndarray,
        is_hot: np.ndarray | None,
        labels_lead: bool,
        head_start: float,
    ) -> None:
        """`units` has the `StepStrings` of the phones or tokens, and `edges` their `UnitEdges`.

        `phrases` has the `StepStrings` that earn the `bonuses`.
        """
