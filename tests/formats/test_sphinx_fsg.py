import pytest

from lvwfst.base.problems import Error
from lvwfst.lm.grammar import load_grammar
from tests.lm.grammar.languages import assert_well_formed, load_text, probabilities, sentences

FSG = """\
FSG_BEGIN doors
NUM_STATES 4
START_STATE 1
FINAL_STATE 0
# Epsilons form a cycle between 2 and 3.
TRANSITION 1 2 0.8 open
TRANSITION 1 0 0.2 stop
TRANSITION 1 0 0.000000 never
TRANSITION 2 3 0.5
TRANSITION 3 2 1.0
TRANSITION 3 0 1.0 it
FSG_END
"""
SHORT = (
    FSG.replace("NUM_STATES", "N").replace("START_STATE", "S").replace("FINAL_STATE", "F").replace("TRANSITION", "T")
)


@pytest.mark.parametrize("text", [FSG, SHORT, f"A title\n{FSG}A note\n", FSG.replace("STATES 4", f"STATES {10**15}")])
def test_reads(text, tmp_path):
    grammar = load_text(tmp_path, text)
    assert_well_formed(grammar)
    assert probabilities(grammar) == {"open it": 0.4, "stop": 0.2}
    assert "never" not in grammar.vocabulary


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("FSG_BEGIN doors\n", "", ":1: there is no FSG_BEGIN"),
        ("NUM_STATES 4", "NUM_STATES four", ":2: .* where NUM_STATES"),
        ("START_STATE 1\n", "", ":3: .* where START_STATE"),
        ("FINAL_STATE 0", "FINAL_STATE 4", ":4: '4' is not a state"),
        ("1 2 0.8", "1 -2 0.8", ":6: '-2' is not a state"),
        ("0.8", "8", ":6: '8' is not a probability"),
        ("0.8", "nan", ":6: 'nan' is not a probability"),
        ("open", "open up", ":6: .* is not TRANSITION"),
        ("FSG_END\n", "", ":11: .* cut off"),
        ("FSG_END\n", f"FSG_END\n{FSG}", ":13: FSG_BEGIN follows FSG_END"),
        ("START_STATE 1", "START_STATE 0", ": the grammar matches no sentence"),
    ],
)
def test_errors_name_the_line(old, new, message, tmp_path):
    with pytest.raises(Error, match=f"doors.fsg{message}"):
        load_text(tmp_path, FSG.replace(old, new), "doors.fsg")


def test_sphinx_samples(sphinx_data):
    assert len(sentences(load_grammar(sphinx_data / "goforward.fsg"))) == 40
    assert "one oh two" in sentences(load_grammar(sphinx_data / "tidigits/lm/tidigits.fsg"), 3)
