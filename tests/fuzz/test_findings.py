"""What the fuzzers have found, each cut down to its cause."""

from lvwfst.formats.transcripts import read_transcripts
from tests.formats.checks import refusal, written


def test_half_a_surrogate_pair_in_a_json_transcript(tmp_path):
    path = written(tmp_path / "hyp.json", r'{"id": "\ud800", "text": ""}')
    assert "a JSON object" in refusal(read_transcripts, path, 1)
