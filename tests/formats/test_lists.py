"""Files of hotwords and of a slot's values."""

import pytest

from lvwfst.formats.hotwords import hotword_list
from lvwfst.formats.slots import slot_lists
from tests.formats.checks import written


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ('"Ada"\n"Lee, Jo"\n', ("Ada", "Lee, Jo")),
        ('Ada,\n"Lee, Jo",\n,\n', ("Ada", "Lee, Jo")),
        ('Ada;;\n"Jo ""Red"" Lee";;\n', ("Ada", 'Jo "Red" Lee')),
        ('"Heroes"\nHelp,\n', ('"Heroes"', "Help,")),
    ],
)
def test_values_in_a_spreadsheets_cells(text, values, tmp_path):
    assert slot_lists({"x": written(tmp_path / "list.csv", text)})[0].values == values


def test_weighted_hotwords_in_a_spreadsheets_cells(tmp_path):
    found = hotword_list(written(tmp_path / "list.csv", '"jean valjean :3.5",\n"cosette",\n'))
    assert dict(found.phrases) == {("jean", "valjean"): 3.5, ("cosette",): None}
