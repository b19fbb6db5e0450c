"""Tells the line breaks of hard-wrapped prose from those that end a sentence.

Text with one sentence a line often has no punctuation, so a line break ends a sentence unless all of these hold:

- The text before it has no closing punctuation, and began with a capital, as a sentence of prose does.
- A sentence ends with punctuation within the next few lines of the paragraph.
- The next line starts in lower case, or this one ends in a comma, or the next word had no room on it in a
  paragraph that shows other signs of wrapping.
"""

import re
from collections import deque
from collections.abc import Iterable, Iterator
from itertools import chain, islice, repeat, takewhile, tee

from lvwfst.text.tables import word_set

LOOK_AHEAD = 12
# Prose is wrapped at a width between these.
_NARROWEST, _WIDEST = 40, 160
# Not every wrapper fills a line as far as it can.
_SLACK = 4
_MOST_JOINED_LINES = 1000
_CLOSERS = "\"'”’»)]*_"
_AFTER_NO_TITLE = r"(?<!\b[A-Za-z])(?<!\b[MDS][rst])(?<!\bMrs)"
_SENTENCE_END = re.compile(rf"(?:{_AFTER_NO_TITLE}\.|[?!…。？！।])[{re.escape(_CLOSERS)}]{{0,3}}(?:\s|$)")
_TITLE_AT_END = re.compile(r"\b(?:Mrs?|Ms|Dr|St|Prof|[A-HJ-Z])\.$")
_NEVER_LAST = word_set("a an and at by from of or the with")
_FIRST_LETTER = re.compile(r"[^\W\d_]")


def _starts_as_prose(line: str) -> bool:
    first = _FIRST_LETTER.search(line)
    return first is not None and (not first[0].islower() or line[0].isdecimal()) and not line.isupper()


def _goes_on(lines: deque[str], is_wrapped: bool) -> bool:
    """Whether the first line's sentence runs into the second. The lines have no blanks at their ends."""
    line, following = lines[0], lines[1]
    if not line or not following or len(line) > _WIDEST:
        return False
    if line.rstrip(_CLOSERS).endswith((".", "?", "!", "。", "？", "！", "।")):
        # Whether this is an abbreviation is for the rules of sentences to say.
        return following[0].islower() or following[0].isdecimal() or _TITLE_AT_END.search(line[-6:]) is not None
    paragraph = list(takewhile(bool, lines))
    if not any(_SENTENCE_END.search(later, 0, 2 * _WIDEST) for later in paragraph[1:]):
        return False
    if following[0].islower() or line.endswith((",", ";", "—")):
        return True
    # The next line starts with a name, or with a new sentence.
    paragraph = [one for one in paragraph if len(one) <= _WIDEST]
    width = max(_NARROWEST, *map(len, paragraph))
    if len(line) + 1 + len(following.split(None, 1)[0]) <= width - _SLACK:
        return False
    if is_wrapped or line.split()[-1] in _NEVER_LAST:
        return True
    return any(one[0].islower() or _SENTENCE_END.search(one[:-_SLACK]) for one in paragraph)


def passages(lines: Iterable[str]) -> Iterator[str]:
    """Joins the lines of wrapped prose, with line feeds. No sentence runs from one passage into the next."""
    written, ahead = tee(lines)
    # The text ends as a paragraph does, in blank lines.
    trimmed = chain(map(str.strip, ahead), repeat(""))
    window = deque(islice(trimmed, LOOK_AHEAD), maxlen=1 + LOOK_AHEAD)
    passage: list[str] = []
    in_prose = False
    for line in written:
        window.append(next(trimmed))
        in_prose = in_prose or _starts_as_prose(window[0])
        passage.append(line)
        if not (in_prose and len(passage) < _MOST_JOINED_LINES and _goes_on(window, len(passage) > 1)):
            yield "\n".join(passage)
            passage, in_prose = [], False
