"""What stands in a cue beside its text: tags, character references and times."""

import html
import re
from collections.abc import Iterator
from typing import NamedTuple

from lvwfst.base.files.text import COLOUR_CODE

# As in 01:02:03,450. WebVTT may leave out the hours, and a careless shift leaves a minus sign.
CLOCK = r"-?(?:[0-9]{1,4}:)?[0-9]{1,2}:[0-9]{1,2}(?:[.,][0-9]{1,6})?"
# Is not shown, and keeps a player from taking what follows it for markup. SRT has no escapes.
_WORD_JOINER = "\u2060"
_INVISIBLE = dict.fromkeys(map(ord, "\u200e\u200f\u2060\u202a\u202b\u202c"))
_REFERENCE = r"&[#]?[0-9A-Za-z]{1,32};"
_MARKUP = re.compile(
    rf"""
      <(?P<clock>{CLOCK})>
    | (?P<style></?[ibu]>)
    | (?P<blank>\\[nh]|<br\s?/?>)
    | (?P<reference>{_REFERENCE})
    | <rt>[^<]{{0,200}}                  # Ruby text says how the letters before it are read.
    | </?[a-z][^<>\n]{{0,500}}>          # <font color="red">, <c.yellow>, <v Anna>
    | \{{(?:\\|[a-z]:)[^{{}}\n]{{0,500}}\}}  # {{\an8}} and {{y:i}}, which SRT borrows from other formats
    | \{{/?[ibu]\}}
    | {COLOUR_CODE.pattern}
    """,
    re.VERBOSE | re.IGNORECASE,
)
_LIKE_MARKUP = re.compile(rf"[<{{\\]|-(?=->)|(?={_REFERENCE})&")


class Piece(NamedTuple):
    """A stretch of a cue."""

    kind: str | None  # "text", "style" for italics, bold and underlining, "clock" for a time, or None for other markup
    start: int  # In the cue
    end: int
    shown: str


def pieces(cue: str) -> Iterator[Piece]:
    done = 0
    for found in _MARKUP.finditer(cue):
        yield Piece("text", done, found.start(), cue[done : found.start()].translate(_INVISIBLE))
        if found["reference"]:
            yield Piece("text", *found.span(), html.unescape(found[0]).translate(_INVISIBLE))
        elif found["blank"]:
            yield Piece("text", *found.span(), " " if found[0] == r"\h" else "\n")
        else:
            yield Piece(found.lastgroup, *found.span(), "")
        done = found.end()
    yield Piece("text", done, len(cue), cue[done:].translate(_INVISIBLE))


def escaped(text: str, format: str) -> str:
    """Text that a player shows as it stands."""
    if format == "vtt":
        return html.escape(text, quote=False)
    return _LIKE_MARKUP.sub(lambda found: found[0] + _WORD_JOINER, text)


def converted(cue: str, format: str) -> str:
    """A cue for the other format, with the markup that both have."""
    parts = [
        cue[piece.start : piece.end].lower() if piece.kind == "style" else escaped(piece.shown, format)
        for piece in pieces(cue)
    ]
    # A blank line would end the cue.
    return "\n".join(filter(None, map(str.strip, "".join(parts).split("\n"))))


def seconds_of(clock: str) -> float:
    fields = clock.lstrip("-").replace(",", ".").split(":")
    seconds = sum(float(field) * 60**rank for rank, field in enumerate(reversed(fields)))
    return -seconds if clock.startswith("-") else seconds


def clock_of(seconds: float, format: str) -> str:
    whole, milliseconds = divmod(round(seconds * 1000), 1000)
    point = "." if format == "vtt" else ","
    return f"{whole // 3600:02}:{whole // 60 % 60:02}:{whole % 60:02}{point}{milliseconds:03}"
