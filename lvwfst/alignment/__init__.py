"""Finds the times of a text in speech. docs/alignment.md describes the method, and tolerant.py joins its steps."""

from lvwfst.alignment.api import align, align_many
from lvwfst.alignment.result import Alignment, Mismatch

__all__ = ["Alignment", "Mismatch", "align", "align_many"]
