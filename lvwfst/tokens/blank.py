"""Finds the blank among a model's tokens, and the scheme that reads the others."""

import re
from numbers import Integral

from lvwfst.base.problems import Error, examples, log, option, require_choice
from lvwfst.tokens.schemes.catalog import SCHEMES, recognized_scheme
from lvwfst.tokens.schemes.characters import SEPARATOR_NAMES
from lvwfst.tokens.schemes.scheme import TokenScheme
from lvwfst.tokens.token_set import TokenSet

# The blank of Hugging Face's models. In NeMo's it is a token like any other, and the blank comes after them all.
PADDING_NAMES = ("<pad>", "[pad]")
BLANK_NAMES = ("<blk>", "<blank>", "<ctc_blank>", "<b>", "[blank]", "", *PADDING_NAMES, "<eps>")


def _with_blank(found: TokenSet, tokens: list[str], blank: int | str | None) -> tuple[list[str], int]:
    source = found.source
    folded = [token.casefold() for token in tokens]
    usual = next((folded.index(name) for name in BLANK_NAMES if name in folded), None)
    # A table for Kaldi's tools gives number 0 to epsilon, which is no column.
    if usual and folded[0] == "<eps>" and folded[usual] in BLANK_NAMES[:3]:
        tokens, usual = tokens[1:], usual - 1
    if blank is None:
        if usual is None and found.padding not in tokens:
            raise Error(
                f"{source}: no token has a usual name for the blank: {examples(filter(None, BLANK_NAMES), 7)}. "
                f"Name it with {option('blank')}, by token or by column. "
                f"If it comes after all of these tokens, that is {option('blank', len(tokens))}."
            )
        column = tokens.index(str(found.padding)) if usual is None else usual
        log.info(f"{source}: the blank is {tokens[column]!r}, column {column}. {option('blank')} chooses another.")
        return tokens, column
    if isinstance(blank, Integral) or re.fullmatch("[0-9]{1,9}", str(blank)):
        if 0 <= int(blank) <= len(tokens):
            return [*tokens, "<blk>"] if int(blank) == len(tokens) else tokens, int(blank)
    elif blank in tokens:
        return tokens, tokens.index(blank)
    raise Error(
        f"{option('blank', blank)}: {source} has no such token. Give one of them, or a column from 0 to {len(tokens)}."
    )


def scheme_for(found: TokenSet, blank: int | str | None = None, name: str | None = None) -> TokenScheme:
    """`blank` and `name` are the user's choices."""
    tokens = [token.replace("\n", "\\n") for token in found.tokens]
    if found.separator in tokens and not any(name in tokens for name in SEPARATOR_NAMES):
        tokens[tokens.index(found.separator)] = "<space>"
    tokens, column = _with_blank(found, tokens, found.blank if blank is None else blank)
    if name is not None:
        require_choice("token_scheme", name, SCHEMES)
    return SCHEMES[name or found.scheme or recognized_scheme(tokens[:column] + tokens[column + 1 :])](tokens, column)


def second_blank(scheme: TokenScheme) -> int | None:
    """In fairseq's order of tokens, its own models have <s> for the blank, and those of Hugging Face <pad>."""
    return 0 if list(scheme.tokens[:2]) == ["<s>", "<pad>"] and scheme.blank == 1 else None
