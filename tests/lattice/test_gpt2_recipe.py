from importlib import import_module
from importlib.util import find_spec

import numpy as np
import pytest
from click.testing import CliRunner

from lvwfst import Lattice
from lvwfst.formats.lattice.word_links import LINK


def test_gpt2_chooses_between_homophones(tmp_path):
    if not (find_spec("torch") and find_spec("transformers")):
        pytest.skip("GPT-2 needs torch. Install the `neural` extra.")
    words = ["", "I", "WANT", "TWO", "TO", "GO", "HOME"]
    rows = [(0, 1, 1, 0), (1, 2, 2, 0), (2, 3, 3, 0), (2, 3, 4, 1), (3, 4, 5, 0), (4, 5, 6, 0)]
    links = np.array([(*row, 0, 0) for row in rows], LINK)
    lattice = Lattice("utt", words, links, np.arange(6.0), 1, 0)
    assert lattice.best().text == "I WANT TWO GO HOME"
    lattice.save(tmp_path / "utt.slf")
    recipe = import_module("recipes.rescore_with_gpt2")
    result = CliRunner().invoke(recipe.main, [str(tmp_path / "utt.slf")], catch_exceptions=False)
    assert result.stdout == "utt I WANT TO GO HOME\n"
