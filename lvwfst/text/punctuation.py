"""Gives the punctuation and the spaces that a model writes between two words to one of them."""

import re
from collections.abc import Iterable

from lvwfst.base.word import Word, with_texts
from lvwfst.text.tokens import SPOKEN_SIGNS

_CLOSER = r"[^\s\w(\[{«‹“„¿¡（「『《〈【]"
# Punctuation that touches the word before, or stands alone, as in the French "Non !". It may be all that a word
# has, unless it is a sign that the word stands for.
_CLOSING = re.compile(rf"{_CLOSER}*(?:\s+{_CLOSER}+(?=\s))*(?=.*[^\W_])|[^\w{SPOKEN_SIGNS}$€£¥]+$")


def with_punctuation_placed(words: Iterable[Word]) -> list[Word]:
    """From words whose `spaced` is all that was written since the word before. Their text stays the same.

    Each then starts with its spaces, and ends with its punctuation. One with no `spaced`, as rejected speech has, is
    written as it is, between spaces.
    """
    words = list(words)
    texts: list[str] = []
    last = -1  # The place of the word that takes closing punctuation
    space = ""  # What its tokens wrote after it
    for at, word in enumerate(words):
        follows_plain = at > 0 and words[at - 1].spaced is None
        if word.spaced is None or follows_plain:
            # The text of a word may have gone with the rejected speech before it.
            text = " " + ((word.spaced or "").lstrip() or word.word)
        else:
            text = space + word.spaced
        if last >= 0 and (closing := _CLOSING.match(text.rstrip())):
            texts[last] += closing[0]
            text = text[closing.end() :]
        texts.append(text.rstrip())
        space = text[len(texts[at]) :]
        if texts[at]:
            last = -1 if word.spaced is None else at
    return with_texts(words, texts)
