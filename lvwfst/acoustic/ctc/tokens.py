"""The units of a CTC model. Each token is an HMM of one state, and the search supplies the blank."""

import re
from collections.abc import Sequence
from numbers import Integral

import numpy as np

from lvwfst.acoustic.units import ALONE, BEGINS, ENDS, INSIDE, NUM_PLACES, PAUSE, Hmms, Units
from lvwfst.problems import Error, examples, log, option

WORD_START = "▁"
BLANK_NAMES = ("<blk>", "<blank>", "<ctc_blank>", "<b>", "[blank]", "<pad>", "[pad]", "", "<eps>")
SEPARATOR_NAMES = ("|", " ", "<space>", "<sp>", WORD_START)


def has_word_pieces(tokens: Sequence[str]) -> bool:
    return any(token.startswith(WORD_START) and len(token) > 1 for token in tokens)


def _with_blank(source: str, tokens: list[str], blank: int | str | None) -> tuple[list[str], int]:
    folded = [token.casefold() for token in tokens]
    usual = next((name for name in BLANK_NAMES if name in folded), None)
    # A table for Kaldi's tools gives number 0 to epsilon, which is no column.
    if folded[0] == "<eps>" and usual in BLANK_NAMES[:3]:
        tokens, folded = tokens[1:], folded[1:]
    if blank is None:
        if usual is None:
            raise Error(
                f"{source}: no token has a usual name for the blank: {examples(BLANK_NAMES, 7)}. "
                f"Name it with {option('blank')}, by token or by column. "
                f"If it comes after all of these tokens, that is {option('blank', len(tokens))}."
            )
        column = folded.index(usual)
        log.info(f"{source}: the blank is {tokens[column]!r}, column {column}. {option('blank')} chooses another.")
        return tokens, column
    if isinstance(blank, Integral) or re.fullmatch("[0-9]{1,9}", str(blank)):
        if 0 <= int(blank) <= len(tokens):
            return tokens + ["<blk>"] * (int(blank) == len(tokens)), int(blank)
    elif blank in tokens:
        return tokens, tokens.index(blank)
    raise Error(
        f"{option('blank', blank)}: {source} has no such token. Give one of them, or a column from 0 to {len(tokens)}."
    )


def ctc_units(source: str, tokens: Sequence[str], blank: int | str | None = None) -> Units:
    names, blank = _with_blank(source, [token.replace("\n", "\\n") for token in tokens], blank)
    size = len(names)
    separators = [] if has_word_pieces(names) else [names.index(name) for name in SEPARATOR_NAMES if name in names]
    separators = [column for column in separators if column != blank][:1]
    columns = np.tile(np.arange(size, dtype=np.int32), NUM_PLACES)
    hmms = Hmms(
        columns=columns[:, None],
        topologies=np.zeros(len(columns), np.int32),
        transitions=np.zeros((1, 1, 2), np.float32),
        marks=np.repeat(np.array([INSIDE, BEGINS, ENDS, ALONE, PAUSE], np.uint8), size),
        phones=columns,
        phone_columns=columns[:size, None],
        num_columns=size,
        blank=blank,
    )
    labels = np.arange(1, len(columns) + 1, dtype=np.int32).reshape(NUM_PLACES, size, 1, 1)
    costs = np.zeros(len(separators), np.float32)
    return Units(names, hmms, labels, blank, np.array(separators, np.int32), costs, bool(separators))
