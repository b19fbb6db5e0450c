"""Where in a word each token may stand, and which words may follow each other with no space between."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from lvwfst.base.writing import UNSPACED, joins_previous
from lvwfst.formats.fst.arrays import Fst
from lvwfst.tokens.schemes.scheme import SPACE, TokenScheme

_CONTINUATION_BYTES = bytes(range(0x80, 0xC0))
# What a word must bring after a token. One that only carries a character on leaves that as it was.
_NOTHING, _A_SPACE, _AS_BEFORE = range(3)


def _may_be_unspaced(character: bytes) -> bool:
    """Of a character's bytes, of which the last may be missing. The fillings reach each unspaced block."""
    completed = (character + filling * 3 for filling in (b"\x81", b"\xbf", b"\xb8"))
    return any(UNSPACED.match(one.decode(errors="replace")) for one in completed)


def _need_after(text: bytes) -> int:
    last_start = len(text.rstrip(_CONTINUATION_BYTES)) - 1
    if last_start < 0:
        return _AS_BEFORE
    return _NOTHING if text.endswith(SPACE) or _may_be_unspaced(text[last_start:]) else _A_SPACE


class SpacingRule(NamedTuple):
    """Where a word may lack the space before it. Each array is by a network's input label."""

    needs: np.ndarray  # int8: what a word must bring after it: nothing, a space, or the same as before
    lacks_space: np.ndarray  # bool: whether it begins a word of a spaced script without one


@dataclass(frozen=True)
class WordEdges:
    """Each array has a bool for each column."""

    scheme: TokenScheme
    # Whether a word may lack the space before it: first in the utterance, or beside a script without spaces.
    # Spaces that stand alone are then optional fillers, and `restricted` keeps other words apart.
    unmarked_starts: bool = False

    def _where(self, test: bytes, at_end: bool = False) -> np.ndarray:
        has = bytes.endswith if at_end else bytes.startswith
        return np.array([has(text, test) for text in self.scheme.texts])

    @cached_property
    def writes(self) -> np.ndarray:
        """Whether a token can be part of a word. One that spans two words cannot."""
        scheme = self.scheme
        bodies = (text.removeprefix(scheme.lead).removesuffix(scheme.trail) for text in scheme.texts)
        writes = np.array([SPACE not in body for body in bodies]) & np.array(list(map(bool, scheme.texts)))
        writes[scheme.spaces if self.unmarked_starts and not scheme.parts_ideographs else scheme.separators] = False
        return writes

    @property
    def is_piece(self) -> np.ndarray:
        """Whether a word's cuts may have a token. A space that stands alone can be the mark of a word's start."""
        is_piece = self.writes.copy()
        is_piece[self.scheme.spaces] |= bool(self.scheme.lead)
        return is_piece

    @cached_property
    def _starts_unspaced(self) -> np.ndarray:
        return np.array([not text.isascii() and _may_be_unspaced(text[:4]) for text in self.scheme.texts])

    @property
    def may_begin(self) -> np.ndarray:
        firsts = (text[:4].decode(errors="ignore")[:1] or " " for text in self.scheme.texts)
        is_later_part = np.array(list(map(joins_previous, firsts))) | [
            b"\x80" <= text < b"\xc0" for text in self.scheme.texts
        ]
        is_marked = self._where(self.scheme.lead) | self._starts_unspaced | self.unmarked_starts
        begins = self.writes & is_marked & ~is_later_part
        begins[self.scheme.spaces] &= not (self.unmarked_starts or self.scheme.trail)
        return begins

    @property
    def may_follow(self) -> np.ndarray:
        return self.writes if self.scheme.trail else self.writes & ~self._where(SPACE)

    @property
    def may_continue(self) -> np.ndarray:
        return ~self._where(SPACE, at_end=True) if self.scheme.trail else self.writes

    @property
    def may_end(self) -> np.ndarray:
        if self.scheme.trail:
            return self._where(SPACE, at_end=True)
        return np.array([bool(text.strip()) for text in self.scheme.texts])

    def spacing_rule(self, hmms: Any) -> SpacingRule:
        """`hmms` are the `Hmms` that the input labels name."""
        tokens = hmms.phones
        needs = np.r_[_AS_BEFORE, np.array(list(map(_need_after, self.scheme.texts)))[tokens]].astype(np.int8)
        lacks_space = np.r_[False, hmms.begins_word & ~(self._where(SPACE) | self._starts_unspaced)[tokens]]
        return SpacingRule(needs, lacks_space)

    def restricted(self, fst: Fst, hmms: Any) -> Fst:
        """Bars a word of a spaced script from following a letter of one with no space between, as in cat + s.

        The result is two copies of the network, state for state and arc for arc. A path is in the second while its
        last letter asks for a space, and there the arcs that start a word without one cost infinity.
        """
        needs, lacks_space = self.spacing_rule(hmms)
        need = needs[fst.arcs["ilabel"]]
        arcs = np.concatenate([fst.arcs] * 2)
        first, second = np.split(arcs, 2)
        first["next"][need == _A_SPACE] += fst.num_states
        second["next"][need != _NOTHING] += fst.num_states
        second["weight"][lacks_space[second["ilabel"]]] = np.inf
        offsets = np.r_[fst.offsets[:-1], fst.offsets + np.uint32(fst.num_arcs)]
        return Fst(fst.start, offsets, arcs, np.tile(fst.finals, 2))
