"""What a release offered and stored keeps working. Nothing that these tests pin may be edited or removed."""

import io
import json
from pathlib import Path

import numpy as np
import pytest

from lvwfst import Decoder, Graph, LanguageModel, Lattice, info
from tests.release.surface import PINNED, surface

STORED = Path(__file__).parent / "format-1"
STORED_2 = STORED.with_name("format-2")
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


def test_a_graph_with_a_whole_lm_of_format_2_opens_whole_and_decodes_alike():
    graph, expected = Graph.load(STORED_2 / "whole-lm"), json.loads((STORED_2 / "expected.json").read_text())
    assert info(graph, verify=True)["format_version"] == 2 and info(STORED / "open-ctc")["format_version"] == 1
    for search in ("static", "tree"):
        result = Decoder(graph, search=search, beam=np.inf).decode_scores(np.array(expected["scores"]))
        assert [word.to_dict() for word in result.words] == expected["words"]
        assert result.cost == pytest.approx(expected["cost"], abs=2e-3)


def test_a_graph_with_a_slot_of_format_2_opens_whole_and_decodes_alike():
    """It has triphones, tags, its whole lexicon and a G2P model."""
    graph, expected = Graph.load(STORED_2 / "slots"), json.loads((STORED_2 / "slots.json").read_text())
    graph.verify()
    decoder = Decoder(graph, slots=expected["values"], beam=np.inf)
    result = decoder.decode_scores(np.array(expected["scores"])).to_dict()
    assert [result[name] for name in ("words", "slots", "tags")] == expected["result"]
    assert result["cost"] == pytest.approx(expected["cost"], abs=2e-3)


def test_an_ngram_store_of_version_1_opens_whole():
    arpa = io.StringIO()
    LanguageModel.load(STORED_2 / "whole-lm" / "whole_lm.data.bin").save(arpa)
    assert arpa.getvalue() == (STORED_2 / "lm.arpa").read_text()


@pytest.mark.parametrize("folder", ["format-2/rejecting", "format-3/rejecting", "format-3/exact-backoff"])
def test_a_graph_that_rejects_or_backs_off_exactly_opens_whole_and_decodes_alike(folder):
    path = STORED.parent / folder
    assert info(path, verify=True)["format_version"] == int(path.parent.name[-1])
    for expected in json.loads(path.with_suffix(".json").read_text()):
        result = Decoder(path, beam=np.inf).decode_scores(np.array(expected["scores"]))
        assert result.text == expected["text"]
        assert result.cost == pytest.approx(expected["cost"], abs=2e-3)
