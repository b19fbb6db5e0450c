import random

import pytest

from lvwfst.formats.kaldi.transitions import read_transitions
from tests.formats.checks import refusal, written
from tests.formats.damage import outcomes
from tests.formats.kaldi_samples import TRIPLE_COLUMNS, TUPLE_COLUMNS, model_bytes


@pytest.mark.parametrize("chain", [False, True])
@pytest.mark.parametrize("binary", [False, True])
def test_each_transition_id_gets_its_pdf(binary, chain, tmp_path):
    table = read_transitions(written(tmp_path / "final.mdl", model_bytes(binary, chain)))
    assert (table.columns.tolist(), table.has_chain_topology) == (TUPLE_COLUMNS if chain else TRIPLE_COLUMNS, chain)


@pytest.mark.parametrize("content", [b"", b"\0B<Nnet3> ", b"ContextDependency 3 1 ToPdf"])
def test_another_file_is_refused(content, tmp_path):
    assert "final.mdl" in refusal(read_transitions, written(tmp_path / "final.raw", content))


def test_a_text_model_that_lost_a_row_is_refused(tmp_path):
    content = model_bytes(False, False).replace(b"2 0 6 ", b"")
    assert "transition model" in refusal(read_transitions, written(tmp_path / "final.mdl", content))


@pytest.mark.parametrize("binary", [False, True])
def test_damage_gives_an_error_or_a_table(binary, tmp_path):
    path = written(tmp_path / "final.mdl", model_bytes(binary, True))
    assert outcomes(path, lambda: read_transitions(path), random.Random(0), 300) == {"valid", "refused"}
