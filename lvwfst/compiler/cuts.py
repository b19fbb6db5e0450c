"""Lets every cut of a word into pieces reach that word, at the same cost.

A word has exponentially many cuts, so none is listed. An engine builds its network over letters, and then each state
gets an arc for every piece that spells a path from it inside one word, with that path's weight and word:

    letters   0 ──▁──▶ 1 ──c──▶ 2 ──a──▶ 3 ──t:cat──▶ 4
    pieces    0 ─────▁c───────▶ 2 ──────at:cat──────▶ 4       and ▁, c, ca, a, t:cat, ▁cat:cat, ...

A letter is a byte of the tokens' texts, spaces included, so this serves every scheme. Whole tokens pass through: the
fillers, and the path that spells unknown words.
"""

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from lvwfst.acoustic.hmm.token_units import units_of, with_fillers
from lvwfst.acoustic.hmm.units import Hmms, Units, places_in_words
from lvwfst.compiler._cuts import Pieces
from lvwfst.compiler.sources import Sources, Spellings
from lvwfst.compiler.stages import StageLog
from lvwfst.formats.fst.arrays import Fst
from lvwfst.graph.checks import MAX_PHONES_IN_WORD
from lvwfst.graph.parts import LAYOUTS
from lvwfst.tokens.schemes.scheme import TokenScheme
from lvwfst.tokens.word_edges import SpacingRule, WordEdges

_LETTER_NAMES = [f"<byte {byte:02X}>" for byte in range(256)]
# The native passes recurse along a word. A longer one, which only a lexicon can give, stays in its tokens.
_MOST_LETTERS = 4 * MAX_PHONES_IN_WORD


class CutNetwork(NamedTuple):
    fst: Fst
    numbers: np.ndarray  # int32 [copies × old states]: each one's new number, or −1
    reached: int  # The start leads to this many states, which come first.


def _with_same_fillers(units: Units, other: Units) -> Units:
    return with_fillers(units, other.filler_phones.tolist(), other.needs_separator)


class Cutter:
    """Spells one model's words in letters for an engine, and cuts its network into pieces. Threads may share one.

    Cutting also keeps words apart that may lack their space, as `WordEdges.restricted` does, so that the larger
    network is made only once.

    Attributes:
        has_cuts: Whether words are spelled, and in more than single characters.
        copies: How many states each state of the engine's may become.
        is_needed: Whether `in_pieces` changes a network.
    """

    def __init__(self, units: Units, edges: WordEdges | None, keeps_words_apart: bool = True) -> None:
        """`edges` is None where a lexicon gives the words' sounds."""
        self.units = units
        self.has_cuts = edges is not None and (edges.scheme.has_pieces or bool(edges.scheme.trail))
        self._edges = edges
        self._unmarked_starts = edges is not None and edges.unmarked_starts
        self._spacing: SpacingRule | None = None
        if edges and edges.unmarked_starts and keeps_words_apart:
            # The native pass indexes by these labels, and those of a stored graph may be damaged.
            self.units = _with_same_fillers(units_of(edges.scheme), units)
            self._spacing = edges.spacing_rule(self.units.hmms)
        self.copies = 2 if self._spacing else 1
        self.is_needed = self.has_cuts or self._spacing is not None

    @cached_property
    def _texts(self) -> list[bytes]:
        """By column. Empty for a token that is no piece of a word."""
        assert self._edges
        is_piece = (self._edges.is_piece & self.has_cuts).tolist()
        return [text if is_piece[column] else b"" for column, text in enumerate(self._edges.scheme.texts)]

    @cached_property
    def _pieces(self) -> Pieces:
        return Pieces(self._texts, self._unmarked_starts)

    @cached_property
    def _letter_units(self) -> Units:
        """The tokens, and after them the letters."""
        scheme = TokenScheme([*self.units.names, *_LETTER_NAMES], self.units.hmms.blank)
        return _with_same_fillers(units_of(scheme), self.units)

    def _letters_of(self, text: bytes) -> str:
        """A string of letter units is a `str`, with a character for each."""
        return "".join([chr(len(self.units.names) + byte) for byte in text])

    @cached_property
    def _letters(self) -> list[str]:
        """By column. A token that is no piece, such as <unk> in a lexicon, stands for itself."""
        return [self._letters_of(text) or chr(column) for column, text in enumerate(self._texts)]

    def _word_in_letters(self, cuts: Iterable[tuple[str, float]], lead: str) -> dict[str, float]:
        """From a word's strings of tokens to its distinct strings of letters, each with its least cost.

        With a `lead`, the word gets each both with it and without.
        """
        found: dict[str, float] = {}
        for tokens, cost in cuts:
            letters = tokens.translate(self._letters)
            if len(letters) > _MOST_LETTERS:
                forms = [tokens]
            else:
                bare = letters.removeprefix(lead) or letters
                forms = [lead + bare, bare]
            for form in forms:
                found[form] = min(cost, found.get(form, cost))
        return found

    def spellings_in_letters(self, spellings: Spellings, num_words: int) -> Spellings:
        """The labels after the words' are single tokens, and stay so."""
        if not (self._edges and self.has_cuts):
            return spellings
        places, columns = np.divmod(spellings.symbols - 1, len(self.units.names))
        tokens = columns.astype("<i4").tobytes().decode("utf-32-le", "surrogatepass")
        offsets = spellings.offsets.tolist()
        costs = spellings.costs.tolist()
        firsts = spellings.firsts[: 2 + num_words].tolist()
        lead = self._letters_of(self._edges.scheme.lead) if self._unmarked_starts else ""

        forms: list[str] = []
        new_costs: list[float] = []
        new_firsts = [0]
        for first, end in pairwise(firsts):
            cuts = ((tokens[offsets[at] : offsets[at + 1]], costs[at]) for at in range(first, end))
            own = self._word_in_letters(cuts, lead)
            forms += own
            new_costs += own.values()
            new_firsts.append(len(forms))

        new_offsets = np.cumsum([0, *map(len, forms)], dtype=np.int32)
        letters = np.frombuffer("".join(forms).encode("utf-32-le", "surrogatepass"), "<i4")
        symbols = self._letter_units.symbols(places_in_words(new_offsets), letters)
        words = Spellings(np.array(new_firsts, np.int32), np.array(new_costs, np.float32), new_offsets, symbols)
        singles = slice(offsets[firsts[-1]], None)
        return words.with_single_symbols(self._letter_units.symbols(places[singles], columns[singles]))

    def in_letters(self, sources: Sources, num_words: int) -> Sources:
        """What the engine is to build."""
        if not self.has_cuts:
            return sources
        spellings = self.spellings_in_letters(sources.spellings, num_words)
        return replace(sources, units=self._letter_units, spellings=spellings, has_letters=True)

    def in_pieces(self, fst: Fst, hmms: Hmms, layout: str, stages: StageLog, others: Iterable[int] = ()) -> CutNetwork:
        """From the engine's network and its HMMs to a network over those of `units`.

        It keeps what the start and the states `others` reach. The second copy's states follow those of the first.
        """
        cut = CutNetwork(*self._pieces.cut(fst, hmms, self._spacing, others, LAYOUTS.index(layout), stages.check))
        stages.add("pieces" if self.has_cuts else "spaced", cut.reached, int(cut.fst.offsets[cut.reached]))
        return cut
