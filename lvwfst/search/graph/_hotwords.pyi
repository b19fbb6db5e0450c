from typing import Any

import numpy as np

class Automaton:
    """Searches only read it, so threads may share one."""

    def __init__(self, units: Any, phrases: Any, bonuses: np.ndarray, is_hot: np.ndarray | None, head_start: float):
        """`units` is the graph's `UnitSteps`, and `phrases` has the `StepStrings` that earn the `bonuses`."""
