from typing import Any

import numpy as np

class Automaton:
    """Searches only read it, so threads may share one."""

    def __init__(
        self, units: Any, phrases: Any, bonuses: np.ndarray, is_hot: np.ndarray | None, labels_lead: bool
    ) -> None:
        """`units` has the `StepStrings` of the phones or tokens, and `phrases` those that earn the `bonuses`."""
