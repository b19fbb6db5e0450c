"""Plain numbers as words, by Unicode CLDR's rules for each language."""

import re
from functools import cache, cached_property

from lvwfst.text.languages import has_decimal_point

# Longer numbers are read digit by digit.
MAX_DIGITS = 15
# For these, the rules do not give the word of the decimal sign as it is spoken between digits.
_DECIMAL_WORDS = {
    "ja": "点", "kk": "үтір", "ky": "үтүр", "lt": "kablelis", "lv": "komats", "mt": "punt", "pl": "przecinek",
    "ru": "запятая",
}  # fmt: skip
# Between groups of digits, in any language: an apostrophe, and the spaces
_GROUP_SIGNS = "' \u00a0\u2009\u202f"


class NumberWords:
    """Each method returns words with blanks between them."""

    def __init__(self, language: str) -> None:
        import unicode_rbnf

        self._language, self._purposes = language, unicode_rbnf.FormatPurpose
        self._engine = unicode_rbnf.RbnfEngine.for_language(language)
        self._failures = unicode_rbnf.engine.RbnfError
        decimal, group = (r"\.", ",") if has_decimal_point(language) else (",", r"\.")
        # India's groups have two digits, but for the last.
        grouped = rf"[1-9]\d{{0,2}}(?:(?:[{group}{_GROUP_SIGNS}]\d{{3}})+|(?:[{group}]\d\d)+[{group}]\d{{3}})"
        self._number = re.compile(rf"(-?)({grouped}|\d+)(?:{decimal}(\d+))?", re.ASCII)
        self._digit_words = [self.cardinal(digit) for digit in range(10)]

    def _spelled(self, number: int | str, purpose: str = "CARDINAL") -> str:
        try:
            text = self._engine.format_number(number, self._purposes[purpose]).text
        except self._failures:
            return ""
        # Chinese transcripts write zero in full.
        return text.replace("\u200b", "").replace("〇", "零").replace("ʼ", "'")

    def cardinal(self, number: int) -> str:
        return self._spelled(number)

    def ordinal(self, number: int) -> str:
        return self._spelled(number, "ORDINAL")

    def year(self, number: int) -> str:
        return self._spelled(number, "YEAR")

    def digits(self, digits: str) -> str:
        return " ".join([self._digit_words[int(digit)] for digit in digits if digit.isdecimal()])

    def whole(self, digits: str) -> str:
        """With a zero in front, as in 007, it is a string of digits."""
        is_cardinal = len(digits) <= MAX_DIGITS and not digits.startswith("0")
        return (is_cardinal and self.cardinal(int(digits))) or self.digits(digits)

    @cached_property
    def _decimal_word(self) -> str:
        eight, text = self._digit_words[8], self._spelled("8.8")
        between = text[len(eight) : -len(eight)] if text.startswith(eight) and text.endswith(eight) else ""
        return _DECIMAL_WORDS.get(self._language, between)

    def plain(self, text: str) -> str | None:
        """Reads a number that may have a sign, groups and decimals. Anything else gives None."""
        if not (found := self._number.fullmatch(text)):
            return None
        sign, whole, decimals = found.groups()
        words = self.whole(re.sub(r"\D", "", whole))
        if decimals:
            words = f"{words} {self._decimal_word} {self.digits(decimals)}" if self._decimal_word else ""
        if sign and words:
            eight = self._digit_words[8]
            negative = self._spelled(-8)
            words = negative.replace(eight, f" {words} ") if eight in negative else ""
        return words or None


@cache
def number_words(language: str) -> NumberWords:
    return NumberWords(language)
