"""The part of a compile's inputs that only a model that spells has: its tokens, and how they write words."""

import os
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any

from lvwfst.acoustic.hmm.token_units import units_of, with_fillers
from lvwfst.acoustic.hmm.units import Units
from lvwfst.acoustic.model import AcousticModel
from lvwfst.base.problems import OptionError, log, option
from lvwfst.base.writing import has_unspaced
from lvwfst.compiler.options import CompileOptions
from lvwfst.compiler.words.orthography import Speller, needs_unmarked_starts
from lvwfst.compiler.words.pronunciations import Pronunciations
from lvwfst.graph.manifest import Provenance
from lvwfst.tokens.blank import scheme_for, second_blank
from lvwfst.tokens.files import read_token_set
from lvwfst.tokens.schemes.scheme import TokenScheme
from lvwfst.tokens.token_json import refuse_language
from lvwfst.tokens.token_set import TokenSet, checked_tokens
from lvwfst.tokens.tokenizer import find_tokenizer
from lvwfst.tokens.word_edges import WordEdges


@dataclass(frozen=True)
class ModelTokens:
    """A model's tokens, as a graph is to read them."""

    token_set: TokenSet
    scheme: TokenScheme
    second_blank: int | None
    unmarked_starts: bool = False  # As in `WordEdges`
    reads_all: bool = False  # Whether every token has a path, as it must for the greedy result

    def units(self) -> Units:
        units = units_of(self.scheme)
        fillers = [*(self.scheme.spaces if self.unmarked_starts else self.scheme.separators)]
        if self.reads_all:
            fillers += self.scheme.silent
        return with_fillers(units, fillers, units.needs_separator and not self.unmarked_starts)

    def _announce(self) -> None:
        scheme = self.scheme
        cases = ", in both letter cases" if scheme.case == "both" else ""
        log.info(
            f"{self.token_set.source}: the token scheme is {scheme.name}: {scheme.summary}{cases}. "
            f"{option('token_scheme')} chooses another."
        )

    def spelling(
        self, words: Sequence[str], vocabulary: Collection[str], sentencepiece: Any, is_open: bool
    ) -> tuple["ModelTokens", Pronunciations]:
        """Spells some of the words of a vocabulary, and settles what spaces that needs."""
        self._announce()
        if not vocabulary:
            return replace(self, unmarked_starts=bool(self.scheme.lead), reads_all=True), {}
        tokenizer = find_tokenizer(self.scheme, self.token_set, sentencepiece) if words else None
        needs_unmarked = needs_unmarked_starts(self.scheme, vocabulary, tokenizer)
        # Some models leave out the first word's mark. Where that cannot be told, the open vocabulary spells the word.
        is_unsure = len(words) == len(vocabulary) and (not tokenizer or has_unspaced("".join(self.scheme.letters)))
        edges = WordEdges(self.scheme, needs_unmarked or (is_open and is_unsure and bool(self.scheme.lead)))
        table = Speller(edges, tokenizer, spells_unmarked=needs_unmarked).spell_words(words, set(vocabulary))
        return replace(self, unmarked_starts=edges.unmarked_starts), table

    def leaves_edges_to_lm(self, words: Collection[str]) -> bool:
        """Whether the tokens may not show where some of these words end."""
        has_spaces = self.scheme.lead or self.scheme.trail or self.scheme.separators
        return any(map(has_unspaced, words)) if has_spaces else bool(words)

    def noted_in(self, provenance: Provenance) -> Provenance:
        return replace(
            provenance,
            token_scheme=self.scheme.name,
            unmarked_starts=self.unmarked_starts or None,
            second_blank=self.second_blank,
            spare_columns=self.token_set.spare_columns or None,
        )


def _token_set(options: CompileOptions) -> TokenSet:
    if isinstance(options.tokens, str | os.PathLike):
        return read_token_set(options.tokens, language=options.language)
    refuse_language("the tokens", options.language)
    return TokenSet("the tokens", checked_tokens("the tokens", options.tokens, where="the tokens"))


def load_tokens(options: CompileOptions, model: AcousticModel | None) -> ModelTokens | None:
    """The model's, or those given in its place. A model of phones has none."""
    token_set = model.token_set if model else _token_set(options)
    if token_set is None:
        if options.token_scheme is not None:
            raise OptionError(f"{option('token_scheme')} is for CTC models. Leave it out.")
        return None
    scheme = scheme_for(token_set, options.blank, options.token_scheme)
    second = second_blank(scheme) if options.blank is None else None
    if second is not None:
        log.info(
            f"{token_set.source}: fairseq's models have {scheme.tokens[second]!r} for the blank, so it counts too."
        )
    return ModelTokens(token_set, scheme, second)
