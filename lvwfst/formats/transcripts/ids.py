"""Utterance ids, and how to tell them from the first words of plain lines."""

import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Sequence
from itertools import chain

from lvwfst.base.writing import has_unspaced

# As in utt1 or 121-127105-0003. A bare number may be that of a verse or a chapter.
LIKE_AN_ID = re.compile(r"(?=.*[0-9])(?=.*[A-Za-z_-])[\w.-]+(?<!\.)")
_NO_WORD = re.compile(
    r"""(?!\d+(st|nd|rd|th|s)\W?$)     # 21st and 1990s are words.
    ( (?=.*\d)(?=.*[^\W\d]).+          # utt1
    | .*\w[_/\\]\w.*                   # my_talk, calls/anna
    | .+\.(wav|flac|mp3|npy)
    | \d+-\d+-.+                       # 121-127105-0003
    | 0\d* | 1 | \d{5,}
    )""",
    re.VERBOSE,
)
_LONGEST_WORD = 200
_COUNTING = (list("abcdefghijklmnopqrstuvwxyz"), ["one", "two", "three", "four", "five", "six", "seven", "eight"])
# Words that often start a sentence or a command, and that hardly anyone would name a recording
_OPENERS = """
    a about after all also an and another any are as at be because before but by can could did do does don't each even
    every for from had has have he her here his how however i i'd i'll i'm i've if in is it it's its just let let's many
    may maybe most my never no not now of oh ok okay on once only or our she should since so some still such that that's
    the their then there there's these they they're this those to today uh um was we we'll we're well were what what's
    when where which while who why will with would yeah yes yet you you're your
    good hello hey hi please sorry thank thanks welcome
    add close come find get give go make open play put send set show stop switch take tell turn
    das der die ein eine er es ich sie und wir   el ella la las los un una yo   c'est elle il je le les nous une vous
"""
_OPENER_SET = frozenset(_OPENERS.split())
# Among this many sentences, two nearly always start alike.
_MANY_LINES = 20
# Kaldi sorts by id, and this many sentences are seldom in order by chance.
_SORTED_LINES = 5
# The fields of each line that is not blank
Rows = Sequence[Sequence[str]]


def as_id(name: str) -> str:
    """An id is one field of a UTF-8 line."""
    text = name.encode(errors="surrogateescape").decode(errors="replace")
    return "_".join(unicodedata.normalize("NFC", text).split()) or "_"


def look_like_ids(fields: Collection[str]) -> bool:
    """Whether most of them are no words."""
    is_id = (len(field) > _LONGEST_WORD or _NO_WORD.fullmatch(field) is not None for field in fields)
    return 2 * sum(is_id) > len(fields)


def firsts_stand_out(rows: Rows) -> bool:
    """Whether the first fields of one file are of another kind than its words."""
    firsts = [row[0] for row in rows]
    words = [word for row in rows for word in row[1:]]
    if look_like_ids(firsts) and not look_like_ids(words):
        return True
    if not firsts or not words:
        return False
    if len(firsts) > 1 and all(map(str.isdecimal, firsts)) and 2 * sum(map(str.isdecimal, words)) <= len(words):
        return True
    small = [first.lower() for first in firsts]
    if len(firsts) > 1 and any(small == counting[: len(small)] for counting in _COUNTING):
        return True
    is_latin = "".join(firsts).isascii() and not any(map(str.isdecimal, firsts))
    is_other_case = "".join(firsts).islower() and "".join(words).isupper()
    return is_latin and (is_other_case or all(map(has_unspaced, words)))


def start_with_ids(said: Rows, heard: Rows) -> bool | None:
    """Whether the lines of references and hypotheses start with ids, though those may look like words.

    None if that is open.
    """
    ours = [row[0] for row in said]
    theirs = [row[0] for row in heard]
    shared = set(ours) & set(theirs)
    if not shared or len(set(ours)) < len(ours) or len(set(theirs)) < len(theirs):
        return False
    if all(len(row) == 1 for row in said):
        return False
    if ours != theirs and len(shared) == len(ours) == len(theirs):
        return True
    if _read_as_sentences(said, heard):
        return False
    if len(ours) != len(theirs):
        return True
    if ours != theirs:
        # Ids on one side only shift the others, whereas a misheard word leaves them on their lines.
        if moved := sum(own != other for own, other in zip(ours, theirs, strict=True) if own in shared):
            return True if moved > 1 and 2 * len(shared) > len(ours) else None
        return None if len(shared) >= max(_MANY_LINES, 0.9 * len(ours)) else False
    is_sorted = len(ours) >= _SORTED_LINES and ours == sorted(ours)
    return True if is_sorted or len(ours) >= _MANY_LINES or look_like_ids(ours) else None


def _read_as_sentences(said: Rows, heard: Rows) -> bool:
    """Whether half the references start with what is surely a word."""
    lines_with = Counter(word for row in said for word in set(row))
    spoken = set(chain.from_iterable(row[1:] for row in heard))

    def is_word(row: Sequence[str]) -> bool:
        first = row[0]
        if first in row[1:2]:
            # A recording is often named after its first word.
            return False
        is_written_out = first.istitle() and row[-1][-1] in ".?!" and len(row) > 1 and row[1].islower()
        is_elsewhere = lines_with[first] > 1 or (first in spoken and first not in row[1:])
        return first.lower().replace("’", "'") in _OPENER_SET or first[-1] in ",.?!" or is_written_out or is_elsewhere

    return 2 * sum(map(is_word, said)) >= len(said)
