"""sclite's trn, with the id after the words; and Sphinx's transcripts and hypotheses, which are much the same."""

import re
from collections.abc import Sequence

from lvwfst.formats.transcripts.alternatives import MarkedWords, parse_items
from lvwfst.formats.transcripts.ids import look_like_ids

_SENTENCE_MARK = re.compile("</?[sS]>")
_SCORE = re.compile(r"[-+]?\d+(\.\d*)?\)")
# The ends of a sentence, fillers, C's name for a missing hypothesis, and the number of a pronunciation
_SPHINX_MARKS = re.compile(r"(?<!\S)(</?s>|<sil>|\+\+[^+\s]+\+\+|\(null\))(?!\S)|(?<=\S)\(\d\)(?!\S)", re.IGNORECASE)


def _split(line: str) -> tuple[str, str, bool] | None:
    """The id, the text before it, and whether a score follows the id."""
    if not line.endswith(")"):
        return None
    body = line[:-1].rstrip() + ")"
    *before, last = body.rsplit(None, 1)
    has_score = bool(before and _SCORE.fullmatch(last) and not before[0].endswith("("))
    body = before[0] if has_score else body[:-1]
    last = body.rsplit(None, 1)[-1] if body else ""
    text = body.removesuffix(last)
    if text.rstrip().endswith("("):
        return last, text.rstrip()[:-1], has_score
    # An id may hold brackets, as the name of a copied file does.
    word, _, key = last.partition("(")
    return (key, text + word, has_score) if key else None


def is_trn(lines: Sequence[str]) -> bool:
    """Whether what ends the lines in brackets are ids, and not remarks such as (laughs)."""
    keys = [found[0] for line in lines if (found := _split(line))]
    if look_like_ids(keys):
        return 2 * len(keys) >= len(lines)
    return len(set(keys)) == len(lines) and not look_like_ids([line.split(None, 1)[0] for line in lines])


def parse_trn_line(line: str) -> tuple[str, MarkedWords]:
    """Raises ValueError, which says what to mend."""
    if not (found := _split(line)):
        raise ValueError("expected words and then (id). Mend the line")
    key, text, has_score = found
    if has_score or _SENTENCE_MARK.search(text):
        text = _SPHINX_MARKS.sub("", text)
    return key, MarkedWords(parse_items(text))
