"""The part of a compile's inputs that only a model that spells has: its tokens, and how they write words."""

import os
from collections.abc import Collection, Sequence
from typing import Any

from lvwfst.acoustic.catalog import FAMILIES
from lvwfst.acoustic.hmm.token_units import units_of, with_fillers
from lvwfst.acoustic.hmm.units import Units
from lvwfst.acoustic.model import AcousticModel
from lvwfst.base.options import usage_error
from lvwfst.base.problems import OptionError, for_caller, log, option
from lvwfst.base.writing import has_unspaced
from lvwfst.compiler.options import CompileOptions
from lvwfst.compiler.words.orthography import Speller, needs_unmarked_starts
from lvwfst.compiler.words.pronunciations import Pronunciations
from lvwfst.graph.parts import StoredTokens
from lvwfst.tokens.blank import scheme_for, second_blank
from lvwfst.tokens.files import read_token_set
from lvwfst.tokens.token_json import refuse_language
from lvwfst.tokens.token_set import TokenSet, checked_tokens
from lvwfst.tokens.tokenizer import find_tokenizer
from lvwfst.tokens.word_edges import WordEdges


class ModelTokens:
    """A model's tokens, as a graph is to read them."""

    def __init__(self, token_set: TokenSet, options: CompileOptions, has_own_blank: bool = False) -> None:
        self.token_set = token_set
        self.scheme = scheme_for(token_set, options.blank, options.token_scheme)
        is_named = options.blank is not None or has_own_blank
        self.second_blank = None if is_named else second_blank(self.scheme)
        if self.second_blank is not None:
            name = self.scheme.tokens[self.second_blank]
            log.info(f"{token_set.source}: fairseq's models have {name!r} for the blank, so it counts too.")

    def units(self, unmarked_starts: bool = False, reads_all: bool = False) -> Units:
        """With `reads_all` every token has a path, as it must for the greedy result."""
        units = units_of(self.scheme)
        fillers = [*(self.scheme.spaces if unmarked_starts else self.scheme.separators)]
        if reads_all:
            fillers += self.scheme.silent
        return with_fillers(units, fillers, units.needs_separator and not unmarked_starts)

    @property
    def writes_text(self) -> bool:
        """Whether the model writes as people do: in both letter cases, and with spaces where its script has them."""
        scheme = self.scheme
        return scheme.case == "both" and (scheme.has_spaces or has_unspaced("".join(scheme.letters)))

    def tell_scheme(self) -> None:
        cases = ", in both letter cases" if self.scheme.case == "both" else ""
        log.info(
            f"{self.token_set.source}: the token scheme is {self.scheme.name}: {self.scheme.summary}{cases}. "
            f"{option('token_scheme')} chooses another."
        )

    def spell(
        self, words: Sequence[str], vocabulary: Collection[str], sentencepiece: Any, is_open: bool
    ) -> tuple[Pronunciations, bool]:
        """Spells some of the words of a vocabulary, and tells whether that needs `WordEdges.unmarked_starts`."""
        if not vocabulary:
            return {}, bool(self.scheme.lead)
        tokenizer = find_tokenizer(self.scheme, self.token_set, sentencepiece) if words else None
        needs_unmarked = needs_unmarked_starts(self.scheme, vocabulary, tokenizer)
        # Some models leave out the first word's mark. Where that cannot be told, the open vocabulary spells the word.
        is_unsure = len(words) == len(vocabulary) and (not tokenizer or has_unspaced("".join(self.scheme.letters)))
        edges = WordEdges(self.scheme, needs_unmarked or (is_open and is_unsure and bool(self.scheme.lead)))
        table = Speller(edges, tokenizer, spells_unmarked=needs_unmarked).spell_words(words, set(vocabulary))
        return table, edges.unmarked_starts

    def leaves_edges_to_lm(self, words: Collection[str]) -> bool:
        """Whether the tokens may not show where some of these words end."""
        return any(map(has_unspaced, words)) if self.scheme.has_spaces else bool(words)

    def stored(self, model: AcousticModel | None) -> StoredTokens:
        """As a folded graph keeps them."""
        has_own_width = model is not None and FAMILIES[model.family].always_folds
        names = self.scheme.tokens
        return StoredTokens(names, self.scheme.blank, model.num_columns if model and has_own_width else len(names))


def must_fold(options: CompileOptions, model: AcousticModel | None, tokens: ModelTokens | None) -> bool:
    """Whether the user or the model's family asks for a folded graph."""
    if options.fold and not tokens:
        raise usage_error("`fold` goes with `tokens` or a neural model.")
    if not (model and FAMILIES[model.family].always_folds):
        return bool(options.fold)
    unfolded = [option(name, False) for name in ("fold", "static") if getattr(options, name) is False]
    if unfolded or options.blank is not None:
        remedy = for_caller("Give it to `compile_graph`", "Compile it")
        raise OptionError(
            f"{model.name}: a {model.family} model has only a static, folded graph, and its own blank. "
            f"{remedy} without {unfolded[0] if unfolded else option('blank')}."
        )
    return True


def load_tokens(options: CompileOptions, model: AcousticModel | None) -> ModelTokens | None:
    """The model's, or those given in its place. A model of phones has none."""
    if model:
        has_own_blank = FAMILIES[model.family].always_folds
        return None if model.token_set is None else ModelTokens(model.token_set, options, has_own_blank)
    if isinstance(options.tokens, str | os.PathLike):
        return ModelTokens(read_token_set(options.tokens, language=options.language), options)
    name = "the tokens"
    refuse_language(name, options.language)
    return ModelTokens(TokenSet(name, checked_tokens(name, options.tokens, where=name)), options)
