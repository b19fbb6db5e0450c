"""What the fuzzers have found, each cut down to its cause."""

import json
import tracemalloc
import zipfile

import numpy as np
import pytest

from lvwfst import Error, Lattice, Lexicon, examples, import_graph
from lvwfst.corpus.score_files import read_npz
from lvwfst.formats.ngram.trie_levels import Level, flaw_of
from lvwfst.formats.transcripts import read_transcripts
from lvwfst.graph.exporting import NOTES_NAME
from lvwfst.lm.grammar import load_grammar, tags
from tests.formats.checks import check_message, refusal, written
from tests.graph.test_damage import Stored


def test_half_a_surrogate_pair_in_a_json_transcript(tmp_path):
    path = written(tmp_path / "hyp.json", r'{"id": "\ud800", "text": ""}')
    assert "a JSON object" in refusal(read_transcripts, path, 1)


@pytest.mark.filterwarnings("error")
def test_a_probability_whose_inverse_overflows(tmp_path):
    assert Lexicon.load(written(tmp_path / "lexicon", "tea 1e-320 T IY\n")).phones


@pytest.mark.parametrize(("key", "value"), [("tagged_grammar.start", True), ("hmms.blank", "0")])
def test_a_manifests_number_of_another_type(tmp_path, key, value):
    stored = Stored("slots", tmp_path)
    stored.manifest["values"][key] = value
    written(stored.folder / "manifest.json", json.dumps(stored.manifest))
    assert any(f"its {key} is not a whole number" in str(error) for error in stored.errors().values())


def test_a_recursion_that_passes_only_a_tag_takes_linear_memory(tmp_path, monkeypatch):
    monkeypatch.setattr(tags, "ITEMS_PER_WORD", 3000)
    grammar = load_grammar(written(tmp_path / "g.gram", "public <a> = <NULL> {l} <a> y {r} | z;"))
    y, z = (1 + grammar.vocabulary.index(word) for word in "yz")
    assert grammar.tagged.tags_of([z, y]) == ["l", "r"]
    tracemalloc.start()
    try:
        assert grammar.tagged.tags_of([y]) is None
        assert tracemalloc.get_traced_memory()[1] < 1000 * 6000
    finally:
        tracemalloc.stop()


def test_a_line_feed_in_the_name_of_a_damaged_array(tmp_path):
    with zipfile.ZipFile(path := tmp_path / "scores.npz", "w") as archive:
        archive.writestr("a\nb.npy", b"x")
    with pytest.raises(Error) as caught:
        read_npz(path, "a\nb")
    check_message(str(caught.value), f"{path}:a_b: ")


@pytest.mark.parametrize("seconds", [1e308, 1e-308])
def test_a_frame_shift_at_which_times_overflow(tmp_path, seconds):
    path = written(tmp_path / "lat.txt", "u1\n0 1 yes 1,1,2_3_3\n1\n\n")
    written(tmp_path / "frame_shift", "0.03")
    assert Lattice.load(path).nbest(1)[0].words[0].end == pytest.approx(0.09)
    written(tmp_path / "frame_shift", str(seconds))
    examples.graph().export(exported := tmp_path / "exported")
    notes = json.loads((exported / NOTES_NAME).read_text())
    notes["model"]["frame_shift"] = seconds
    written(exported / NOTES_NAME, json.dumps(notes))
    for use, message in [
        (lambda: Lattice.load(path), "gives no frame shift"),
        (lambda: Lattice.load(path, frame_shift=seconds), "seconds of a frame"),
        (lambda: import_graph(exported), "not what `lvwfst export` writes"),
        (lambda: import_graph(exported, frame_shift=seconds), "seconds of a frame"),
    ]:
        with pytest.raises(Error, match=message):
            use()


def test_pointers_whose_differences_wrap():
    def flaw(*children):
        costs = np.zeros(4, np.float32)
        return flaw_of([Level(np.arange(4), costs, costs, np.array(children)), Level(np.arange(4), costs)], False)

    assert flaw(0, 1, 2, 3, 4) is None
    assert "out of order" in flaw(0, 2, -(2**63), -1, 4)
