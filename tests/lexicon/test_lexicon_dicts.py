"""A list of single phones may be one pronunciation or several."""

import pytest

from lvwfst import Error, Lexicon


def test_lists_that_may_all_be_phones_are_refused():
    with pytest.raises(Error, match=r"'zork', 'no' would get several pronunciations"):
        Lexicon({"zork": ["Z", "AO", "R", "K"], "no": ["N", "OW"], "oh": ["OW"]})


@pytest.mark.parametrize(
    "given", [{"awe": [["AA"], ["AO"]]}, {"awe": {"AA": 1, "AO": 1}}, {"awe": ["AA", "AO"], "no": ["N OW"]}], ids=str
)
def test_there_are_ways_to_give_several_pronunciations_of_one_phone(given):
    assert Lexicon(given)["awe"] == ["AA", "AO"]
