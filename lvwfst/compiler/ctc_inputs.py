"""The part of a compile's inputs that only CTC models have: their tokens, and how words are written in them."""

import os
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from lvwfst.acoustic.ctc.tokens import scheme_for, second_blank, units_of, with_fillers
from lvwfst.acoustic.ctc.word_edges import WordEdges
from lvwfst.acoustic.hmm.units import Units
from lvwfst.base.problems import StrPath, log, option
from lvwfst.base.writing import has_unspaced
from lvwfst.compiler.words.orthography import Speller, needs_unmarked_starts
from lvwfst.compiler.words.pronunciations import Pronunciations
from lvwfst.graph.manifest import Provenance
from lvwfst.tokens.files import read_token_set
from lvwfst.tokens.schemes.scheme import TokenScheme
from lvwfst.tokens.token_json import refuse_language
from lvwfst.tokens.token_set import TokenSet, checked_tokens
from lvwfst.tokens.tokenizer import find_tokenizer

# A file, the tokens in the order of their columns, or each token's column
Tokens = StrPath | Sequence[str] | Mapping[str, int]


def token_set_of(tokens: Tokens | None, encoding: str | None, language: str | None) -> TokenSet:
    if isinstance(tokens, str | os.PathLike):
        return read_token_set(tokens, encoding, language)
    refuse_language("the tokens", language)
    return TokenSet("the tokens", checked_tokens("the tokens", tokens, where="the tokens"))


@dataclass(frozen=True)
class CtcTokens:
    found: TokenSet
    scheme: TokenScheme
    second_blank: int | None
    unmarked_starts: bool = False
    reads_all: bool = False  # Whether every token has a path, as it must for the greedy result

    @classmethod
    def of(cls, found: TokenSet, blank: int | str | None, scheme_name: str | None) -> "CtcTokens":
        scheme = scheme_for(found, blank, scheme_name)
        second = second_blank(scheme) if blank is None else None
        if second is not None:
            log.info(
                f"{found.source}: fairseq's models have {scheme.tokens[second]!r} for the blank, so it counts too."
            )
        return cls(found, scheme, second)

    def units(self) -> Units:
        scheme, units = self.scheme, units_of(self.scheme)
        fillers = scheme.spaces if self.unmarked_starts else scheme.separators
        fillers += scheme.silent * self.reads_all
        return with_fillers(units, fillers, units.needs_separator and not self.unmarked_starts)

    def _announce(self) -> None:
        scheme = self.scheme
        cases = ", in both letter cases" * (scheme.case == "both")
        log.info(
            f"{self.found.source}: the token scheme is {scheme.name}: {scheme.summary}{cases}. "
            f"{option('token_scheme')} chooses another."
        )

    def spelling(
        self, words: Sequence[str], vocabulary: Collection[str], sentencepiece: Any, is_open: bool
    ) -> tuple["CtcTokens", Pronunciations]:
        """Spells some of the words of a vocabulary, and settles what spaces that needs."""
        self._announce()
        if not vocabulary:
            return replace(self, unmarked_starts=bool(self.scheme.lead), reads_all=True), {}
        tokenizer = find_tokenizer(self.scheme, self.found, sentencepiece) if words else None
        needs = needs_unmarked_starts(self.scheme, vocabulary, tokenizer)
        # Some models leave out the first word's mark. Where that cannot be told, the open vocabulary spells the word.
        is_unsure = len(words) == len(vocabulary) and (not tokenizer or has_unspaced("".join(self.scheme.letters)))
        edges = WordEdges(self.scheme, needs or (is_open and is_unsure and bool(self.scheme.lead)))
        table = Speller(edges, tokenizer, spells_unmarked=needs).spell_words(words, set(vocabulary))
        return replace(self, unmarked_starts=edges.unmarked_starts), table

    def leaves_edges_to_lm(self, words: Collection[str]) -> bool:
        """Whether the tokens may not show where some of these words end."""
        scheme = self.scheme
        return bool(words) and (not (scheme.lead or scheme.trail or scheme.separators) or any(map(has_unspaced, words)))

    def noted_in(self, provenance: Provenance) -> Provenance:
        return replace(
            provenance,
            token_scheme=self.scheme.name,
            unmarked_starts=self.unmarked_starts or None,
            second_blank=self.second_blank,
            spare_columns=self.found.spare_columns or None,
        )
