import itertools

import numpy as np
import pytest

from lvwfst.acoustic.catalog import load_model
from lvwfst.acoustic.hmm.units import ALONE, BEGINS, BETWEEN, ENDS, NUM_PLACES, PAUSE
from lvwfst.acoustic.sphinx.triphones import nearest_rows, triphone_units
from tests.formats.sphinx_samples import NOISE, PHONES, SILENCE, random_definition, write_model

EVERY_CONTEXT = list(itertools.product(range(NUM_PLACES), *[range(len(PHONES))] * 3))


def searched_row(listed, place, phone, left, right):
    left, right = (SILENCE if neighbour == NOISE else neighbour for neighbour in (left, right))
    at_edges = (SILENCE if place in (BEGINS, ALONE) else left, SILENCE if place in (ENDS, ALONE) else right)
    tries = [(other, phone, *pair) for pair in [(left, right), at_edges] for other in (place, *range(BETWEEN))]
    return next((listed[key] for key in tries if key in listed and place != BETWEEN), phone)


@pytest.mark.parametrize("share", [0.03, 0.1, 0.4, 1])
def test_unseen_triphones_fall_back_in_order(share):
    definition = random_definition(np.random.default_rng(1), share)
    listed = {tuple(key): row for row, key in enumerate(definition.contexts.tolist()) if row >= len(PHONES)}
    assert nearest_rows(definition, SILENCE).ravel().tolist() == [searched_row(listed, *key) for key in EVERY_CONTEXT]


def test_each_label_names_the_hmm_of_its_context():
    definition = random_definition(np.random.default_rng(2))
    units = triphone_units(definition, np.full((len(PHONES), 3, 4), 0.25), SILENCE, {SILENCE: 1})
    rows, hmms = nearest_rows(definition, SILENCE), units.hmms
    for key in EVERY_CONTEXT:
        hmm = units.labels[key] - 1
        assert hmms.columns[hmm].tolist() == definition.senones[rows[key]].tolist()
        assert (hmms.phones[hmm], hmms.topologies[hmm]) == (key[1], definition.matrices[rows[key]])
        assert hmms.marks[hmm] & (ENDS | PAUSE) == {ENDS: ENDS, ALONE: ENDS, BETWEEN: PAUSE}.get(key[0], 0)
    assert np.unique(units.labels).tolist() == list(range(1, len(hmms) + 1))
    assert len(np.unique(np.column_stack([hmms.columns, hmms.marks]), axis=0)) == len(hmms)


def test_transition_counts_become_costs_and_noises_fillers(tmp_path):
    write_model(tmp_path)
    units = load_model(tmp_path).units()
    assert np.exp(-units.hmms.transitions[1, 1]) == pytest.approx([0, 0.75, 0.25, 0])
    assert units.silence == SILENCE and sorted(units.filler_phones) == [NOISE, SILENCE]


def test_the_built_in_model():
    units = load_model("en-us").units()
    assert units.labels.shape == (NUM_PLACES, 42, 42, 42)
    assert len(np.unique(units.hmms.columns, axis=0)) == 29_324
    assert sorted(units.names[phone] for phone in units.filler_phones) == ["+NSN+", "+SPN+", "SIL"]


@pytest.mark.parametrize(("name", "states", "has_context"), [("an4_ci_cont", 3, False), ("tidigits/hmm", 5, True)])
def test_other_real_models(sphinx_data, name, states, has_context):
    units = load_model(sphinx_data / name).units()
    assert (units.hmms.columns.shape[1], units.has_context, units.names[units.silence]) == (states, has_context, "SIL")
    np.testing.assert_allclose(np.exp(-units.hmms.transitions).sum(axis=2), 1, atol=1e-5)
