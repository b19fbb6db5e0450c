"""From a written word to the letters that a G2P model reads."""

import re
import unicodedata
from collections.abc import Sequence

import numpy as np

from lvwfst.lexicon.reading import is_tag
from lvwfst.text.casing import TURKISH, casing_language, lower_key

MAX_LETTERS = 100
_HANGUL = re.compile("[\uac00-\ud7a3]+")
# Accents, and the vowel points of Hebrew and Arabic. Other marks, such as Devanagari's vowels, cannot be left out.
_ACCENT = re.compile("[\u0300-\u036f\u0591-\u05bd\u05bf\u05c1\u05c2\u05c7\u064b-\u0652]")
# Letters that Unicode does not take apart, and typographic forms
_PLAIN = str.maketrans(
    dict(zip("øłđħŧıəŋ’‘ʼʻ`´‐‑–", "oldhtien''''''---", strict=True)) | {"æ": "ae", "œ": "oe", "ð": "th", "þ": "th"}
)
# These have no sound, unless the lexicon shows one. The last are the soft hyphen, the tatweel and the joiners.
_SILENT = frozenset("'-._·\u00ad\u0640\u200c\u200d")


def casing_of(words: Sequence[str]) -> str:
    """One of `CASINGS`. Case is kept where capitals are common inside words, as in Buckwalter's Arabic."""
    mixed = sum(not (word.islower() or word.isupper() or word[1:] == word[1:].lower()) for word in words)
    if mixed > max(2, len(words) / 5):
        return "kept"
    return "turkic" if casing_language(words) == TURKISH else "folded"


def letters_of(word: str, casing: str) -> str:
    """A Hangul syllable becomes its jamo, so that one which the lexicon lacks can still be read."""
    word = unicodedata.normalize("NFC", word)
    if casing != "kept":
        word = lower_key(word, TURKISH if casing == "turkic" else None)
    return word if word.isascii() else _HANGUL.sub(lambda run: unicodedata.normalize("NFD", run[0]), word)


def code_points(text: str) -> np.ndarray:
    return np.frombuffer(text.encode("utf-32-le", "surrogatepass"), "<u4")


class Alphabet:
    """The letters that a model has seen."""

    def __init__(self, letters: str, casing: str) -> None:
        self._known, self._code_points, self._casing = frozenset(letters), code_points(letters), casing

    def spell(self, word: str) -> str | None:
        """The word in known letters, or None if it has no such spelling of 1 to MAX_LETTERS."""
        if len(word) > 4 * MAX_LETTERS or is_tag(word) or _SILENT.issuperset(word):
            return None
        letters = letters_of(word, self._casing)
        if not self._known.issuperset(letters):
            letters = "".join(map(self._stand_in, letters))
        return letters if 0 < len(letters) <= MAX_LETTERS and self._known.issuperset(letters) else None

    def numbered(self, spellings: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
        """The numbers of known letters, end to end, and the offsets at which each spelling starts and the last ends."""
        numbers = np.searchsorted(self._code_points, code_points("".join(spellings))).astype(np.int32)
        return numbers, np.cumsum([0, *map(len, spellings)], dtype=np.int64)

    def _stand_in(self, letter: str) -> str:
        """The nearest known letters, or else the letter itself. Accents go one by one, so ệ may become ẹ before e."""
        parts = unicodedata.normalize("NFKD", letter) if letter.isalpha() else letter
        forms = [letter, unicodedata.normalize("NFC", parts)]
        while _ACCENT.fullmatch(parts[-1:]):
            parts = parts[:-1]
            forms.append(unicodedata.normalize("NFC", parts))
        forms += [parts.lower().translate(_PLAIN), letter.translate(_PLAIN)]
        for form in forms:
            for cased in (form, form.casefold(), form.upper()):
                if self._known.issuperset(cased):
                    return cased
        return "" if forms[-1] in _SILENT else letter
