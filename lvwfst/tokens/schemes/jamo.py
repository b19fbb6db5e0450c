"""Korean models that write the letters of each syllable, as ㅎ ㅏ ㄴ for 한."""

import unicodedata
from collections.abc import Sequence

from lvwfst.base.writing import LEADS, LETTER_OF_JAMO, TAILS, VOWELS
from lvwfst.tokens.schemes.characters import Characters

# Most such models have one token for a consonant, wherever it stands. It is read as the lead, where there is one.
_JAMO_OF_LETTER = {LETTER_OF_JAMO[jamo]: jamo for jamo in TAILS + VOWELS + LEADS}
_WITHOUT_TAILS = str.maketrans(_JAMO_OF_LETTER | {tail: _JAMO_OF_LETTER[LETTER_OF_JAMO[tail]] for tail in TAILS})


class HangulJamo(Characters):
    name = "jamo"
    summary = "Hangul jamo, which join into syllables"

    def __init__(self, tokens: Sequence[str], blank: int) -> None:
        super().__init__(tokens, blank)
        self._has_tails = not set(TAILS).isdisjoint(tokens)

    @classmethod
    def recognizes(cls, tokens: Sequence[str]) -> bool:
        """Models of whole syllables have a few jamo too. One with word pieces is recognized before this."""
        vowels = sum(len(token) == 1 and _JAMO_OF_LETTER.get(token, token) in VOWELS for token in tokens)
        return vowels > sum("가" <= token[:1] <= "힣" for token in tokens)

    def encode(self, text: str) -> bytes:
        text = unicodedata.normalize("NFD", text)
        return (text if self._has_tails else text.translate(_WITHOUT_TAILS)).encode()
