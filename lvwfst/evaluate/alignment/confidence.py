"""How sure an aligned word is: a logistic function of how much better than garbage it fits its frames."""

from typing import NamedTuple

import numpy as np


class Calibration(NamedTuple):
    bias: float
    slope: float


PHONE_CALIBRATION = Calibration(0, 0.5)
TOKEN_CALIBRATION = Calibration(0, 0.5)


def confidences(misfits: np.ndarray, sizes: np.ndarray, calibration: Calibration) -> np.ndarray:
    """`sizes` counts each word's phones or tokens."""
    global LAST
    LAST = misfits, sizes
    return np.exp(-np.logaddexp(0, calibration.slope * misfits / sizes - calibration.bias))
