"""What a release offered and stored keeps working. Nothing that these tests pin may be edited or removed."""

import json
from pathlib import Path

import numpy as np
import pytest

from lvwfst import Decoder, Graph, Lattice
from tests.release.surface import PINNED, surface

STORED = Path(__file__).parent / "format-1"
EXPECTED = json.loads((STORED / "expected.json").read_text())


def test_the_public_surface_only_grows_and_only_on_purpose():
    pinned, found = set(PINNED.read_text().splitlines()), surface()
    # A parameter that becomes optional can still be given.
    assert not pinned - found - {line.replace(", optional", "") for line in found}, "released names are gone"
    assert not found - pinned, "pin the new names with `python -m tests.release.surface`"


@pytest.mark.parametrize("name", EXPECTED)
def test_a_graph_of_format_1_opens_whole_and_decodes_alike(name):
    graph, expected = Graph.load(STORED / name), EXPECTED[name]
    graph.verify()
    for search in expected["searches"]:
        result = Decoder(graph, search=search, beam=np.inf).decode_scores(np.array(expected["scores"]))
        assert [word.to_dict() for word in result.words] == expected["words"]
        assert result.cost == pytest.approx(expected["cost"], abs=2e-3)


@pytest.mark.parametrize("suffix", ["slf", "lat"])
def test_stored_lattices_give_the_same_best_path(suffix):
    best = Lattice.load(STORED / f"triphones.{suffix}", acoustic_scale=1).best()
    assert [word.to_dict() for word in best.words] == EXPECTED["triphones"]["words"]
    assert best.cost == pytest.approx(EXPECTED["triphones"]["cost"], abs=2e-3)
