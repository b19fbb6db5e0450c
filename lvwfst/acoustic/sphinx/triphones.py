"""The units of a Sphinx model: an HMM for every phone, word position and pair of neighbours."""

import numpy as np

from lvwfst.acoustic.hmm.units import BEGINS, BETWEEN, ENDS, MARKS_BY_PLACE, NUM_PLACES, Hmms, Units, distinct_rows
from lvwfst.formats.sphinx.mdef import ModelDefinition


def nearest_rows(definition: ModelDefinition, silence: int) -> np.ndarray:
    """The definition's row for each [place, phone, left, right].

    An unseen triphone falls back to another word position, then to silence across the word's edges, then to the phone.
    """
    size = len(definition.phones)
    phones = np.arange(size, dtype=np.int32)
    if len(definition.contexts) == size:
        return np.broadcast_to(phones[:, None, None], (NUM_PLACES, size, 1, 1))
    seen = np.full((BETWEEN, size, size, size), -1, np.int32)
    seen[tuple(definition.contexts[size:].T)] = np.arange(size, len(definition.contexts))
    as_context = np.where(definition.is_filler, silence, phones)
    seen = seen[:, :, as_context][:, :, :, as_context]
    in_any_place = seen[0].copy()
    for other in seen[1:]:
        np.copyto(in_any_place, other, where=in_any_place < 0)
    np.copyto(seen, in_any_place, where=seen < 0)

    rows = np.empty((NUM_PLACES, size, size, size), np.int32)
    rows[...] = phones[:, None, None]
    silent = slice(silence, silence + 1)
    for place in range(BETWEEN):
        beside_silence = seen[
            place, :, silent if place & BEGINS else slice(None), silent if place & ENDS else slice(None)
        ]
        for candidates in (beside_silence, seen[place]):
            np.copyto(rows[place], candidates, where=candidates >= 0)
    return rows


def triphone_units(
    definition: ModelDefinition, transitions: np.ndarray, silence: int, fillers: dict[int, float]
) -> Units:
    """`transitions` holds probabilities, and `fillers` each filler phone's cost."""
    rows = nearest_rows(definition, silence)
    shapes = np.column_stack([definition.contexts[:, 1], definition.senones, definition.matrices])
    shapes, shape_of_row = distinct_rows(shapes)
    # The table grows with the cube of the phones, so it stays 32 bits wide and is not copied needlessly.
    keys = (shape_of_row * 8)[rows]
    del rows
    keys += MARKS_BY_PLACE[:, None, None, None]
    labels = np.zeros(8 * len(shapes), np.int32)
    labels[keys] = 1
    used = np.flatnonzero(labels)
    labels[used] = np.arange(1, len(used) + 1)
    shapes = shapes[used // 8]
    with np.errstate(divide="ignore"):
        costs = -np.log(transitions).astype(np.float32)
    hmms = Hmms(
        columns=np.ascontiguousarray(shapes[:, 1:-1], np.int32),
        topologies=shapes[:, -1].astype(np.int32),
        transitions=costs,
        marks=(used % 8).astype(np.uint8),
        phones=shapes[:, 0].astype(np.int32),
        phone_columns=np.ascontiguousarray(definition.senones[: len(definition.phones)], np.int32),
        num_columns=definition.num_senones,
    )
    filler_phones, filler_costs = np.array(list(fillers), np.int32), np.array(list(fillers.values()), np.float32)
    return Units(definition.phones, hmms, labels[keys], silence, filler_phones, filler_costs)
