"""Sphinx's finite-state grammars."""

import math
import re
from contextlib import suppress
from typing import NoReturn

from lvwfst.base.problems import Error, StrPath, examples
from lvwfst.formats.grammar.word_acceptor import AcceptorParts, WordAcceptor, numbered_fields

_LOOKS_LIKE_FSG = re.compile(r"^[ \t]*(?:FSG_BEGIN\b|FSG_END\b|NUM_STATES[ \t]+\d)", re.MULTILINE)
_NUMBER = re.compile(r"[0-9]{1,18}")
# PocketSphinx's own writer can round a probability of one upward.
_MAX_PROBABILITY = 1.001


def looks_like_fsg(text: str) -> bool:
    return _LOOKS_LIKE_FSG.search(text) is not None


class _Reader:
    def __init__(self, path: StrPath, text: str) -> None:
        self.path = path
        self.lines = numbered_fields(text)
        self.line = 1

    def fail(self, what: str) -> NoReturn:
        raise Error(f"{self.path}:{self.line}: {what}.")

    def fields(self) -> list[str]:
        self.line, fields = next(self.lines, (self.line, []))
        return fields or self.fail("the file stops before FSG_END, so it is cut off. Copy it again")

    def declared(self, keyword: str) -> str:
        """The number after a keyword, which may be shortened to its first letter."""
        fields = self.fields()
        if len(fields) != 2 or fields[0] not in (keyword, keyword[0]) or not _NUMBER.fullmatch(fields[1]):
            self.fail(f"{examples([' '.join(fields)])} stands where {keyword} and a number should. Mend the line")
        return fields[1]

    def state(self, text: str, count: int) -> int:
        if not _NUMBER.fullmatch(text) or int(text) >= count:
            self.fail(f"{examples([text])} is not a state below NUM_STATES, which is {count}. Mend one of the two")
        return int(text)

    def cost(self, text: str) -> float:
        with suppress(ValueError):
            if 0 <= (probability := float(text)) <= _MAX_PROBABILITY:
                return max(-math.log(probability), 0) if probability else math.inf
        return self.fail(f"{examples([text])} is not a probability. Give a number from 0 to 1")

    def read(self) -> WordAcceptor:
        if not any(fields[0] == "FSG_BEGIN" for _, fields in self.lines):
            self.fail("there is no FSG_BEGIN line. Start the file with one")
        count = int(self.declared("NUM_STATES"))
        parts = AcceptorParts(self.state(self.declared("START_STATE"), count))
        parts.set_final(self.state(self.declared("FINAL_STATE"), count), 0)
        while (fields := self.fields())[0] != "FSG_END":
            if fields[0] not in ("TRANSITION", "T") or len(fields) not in (4, 5):
                self.fail(f"{examples([' '.join(fields)])} is not TRANSITION from to probability [word]. Mend the line")
            word = fields[4] if len(fields) == 5 else None
            parts.add(self.state(fields[1], count), word, self.cost(fields[3]), self.state(fields[2], count))
        for line, (keyword, *_) in self.lines:
            if keyword in ("FSG_BEGIN", "TRANSITION", "T"):
                raise Error(f"{self.path}:{line}: {keyword} follows FSG_END. Keep one grammar a file, with that last.")
        return parts.build()


def parse_fsg(path: StrPath, text: str) -> WordAcceptor:
    """Text before FSG_BEGIN is a comment. A transition without a word is an epsilon."""
    return _Reader(path, text).read()
