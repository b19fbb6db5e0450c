"""Transcripts: Kaldi's `text`, JSON lines, sclite's trn, STM and CTM, and plain lines."""

from lvwfst.formats.transcripts.files import read_transcripts, transcripts_in
from lvwfst.formats.transcripts.ids import as_id

__all__ = ["as_id", "read_transcripts", "transcripts_in"]
