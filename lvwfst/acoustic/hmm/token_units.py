"""Tokens as units. Each is an HMM of one state, and the search supplies the blank."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lvwfst.acoustic.hmm.units import ALONE, BEGINS, ENDS, INSIDE, NUM_PLACES, PAUSE, Hmms, Units
from lvwfst.tokens.schemes.scheme import TokenScheme


def with_fillers(units: Units, columns: Sequence[int], needs_separator: bool) -> Units:
    fillers = np.array(columns, np.int32)
    costs = np.zeros(len(fillers), np.float32)
    return replace(units, filler_phones=fillers, filler_costs=costs, needs_separator=needs_separator)


def units_of(scheme: TokenScheme) -> Units:
    size = len(scheme.tokens)
    columns = np.tile(np.arange(size, dtype=np.int32), NUM_PLACES)
    hmms = Hmms(
        columns=columns[:, None],
        topologies=np.zeros(len(columns), np.int32),
        transitions=np.zeros((1, 1, 2), np.float32),
        marks=np.repeat(np.array([INSIDE, BEGINS, ENDS, ALONE, PAUSE], np.uint8), size),
        phones=columns,
        phone_columns=columns[:size, None],
        num_columns=size,
        blank=scheme.blank,
    )
    labels = np.arange(1, len(columns) + 1, dtype=np.int32).reshape(NUM_PLACES, size, 1, 1)
    units = Units(scheme.tokens, hmms, labels, scheme.blank, np.zeros(0, np.int32), np.zeros(0, np.float32))
    return with_fillers(units, scheme.separators, bool(scheme.separators))
