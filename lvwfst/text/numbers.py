"""Plain numbers as words, by Unicode CLDR's rules for each language."""

import re
from functools import cache, cached_property

from lvwfst.text.languages import WITH_DECIMAL_POINT

# Longer numbers are read digit by digit.
MAX_DIGITS = 15
# For these, the rules do not give the word of the decimal sign as it is spoken between digits.
_DECIMAL_WORDS = {
    "ja": "点", "kk": "үтір", "ky": "үтүр", "lt": "kablelis", "lv": "komats", "mt": "punt", "pl": "przecinek",
    "ru": "запятая",
}  # fmt: skip
# Rule sets that give a way to write a number, and none to say it
_WRITTEN_FORMS = ("financial", "latn", "days", "verbose")
# In these, unicode-rbnf 2.4 gives 3000th and 10,005th the words of another number, or no word at all.
_WITHOUT_LARGE_ORDINALS = ("be", "hu", "it", "ru", "vec")
# In these, it skips a remainder of 0 unless its rule set is named, so that Hungarian's 40th is 40.
_WITH_SKIPPED_REMAINDERS = ("ga", "hu", "lt")
# In these, it drops the zeros of a year that is written digit by digit.
_WITHOUT_YEARS = ("ak", "ja")
# CLDR's Slovenian reads 3000 and 4000 as 2000.
_SLOVENIAN_RULES = {
    3 * 10**3: "tri tisoč", 4 * 10**3: "štiri tisoč", 3 * 10**6: "tri milijone", 4 * 10**6: "štiri milijone",
    3 * 10**9: "tri milijarde", 4 * 10**9: "štiri milijarde", 3 * 10**12: "tri bilijone", 4 * 10**12: "štiri bilijone",
}  # fmt: skip
# In these, the rules garble the hundreds of an ordinal, which are in fact the cardinal's.
_WITH_CARDINAL_HUNDREDS = ("hr", "sr", "sr_Latn")
# The commonest forms of an ordinal
_FIRST_ORDINALS = ("spellout-ordinal", "spellout-ordinal-masculine", "spellout-ordinal-masculine-locative")
# Between groups of digits, in any language: an apostrophe, and the spaces
_GROUP_SIGNS = "' \u00a0\u2009\u202f"
ROMAN = re.compile(r"(X{0,3}|XL|LX{0,3})(IX|IV|V?I{0,3})")
_ROMAN_VALUES = {"I": 1, "V": 5, "X": 10, "L": 50}


def roman_value(text: str) -> int:
    """It is 0 for what is no Roman numeral below 90."""
    values = [_ROMAN_VALUES[letter] for letter in text] if ROMAN.fullmatch(text) else []
    return sum(-one if one < later else one for one, later in zip(values, [*values[1:], 0], strict=False))


class NumberWords:
    """Each method returns words with blanks between them."""

    def __init__(self, language: str) -> None:
        import unicode_rbnf

        self._language, self._purposes = language, unicode_rbnf.FormatPurpose
        self._engine = unicode_rbnf.RbnfEngine.for_language(language)
        self._mend_rules()
        self._failures = unicode_rbnf.engine.RbnfError
        decimal, group = (r"\.", ",") if language in WITH_DECIMAL_POINT else (",", r"\.")
        # India's groups have two digits, but for the last.
        grouped = rf"[1-9]\d{{0,2}}(?:(?:[{group}{_GROUP_SIGNS}]\d{{3}})+|(?:[{group}]\d\d)+[{group}]\d{{3}})"
        self._number = re.compile(rf"(-?)({grouped}|\d+)(?:{decimal}(\d+))?", re.ASCII)
        public = [name for name, ruleset in self._engine.rulesets.items() if not ruleset.is_private]
        spoken = [name for name in public if not name.endswith(_WRITTEN_FORMS)]
        self._rulesets = {
            kind.name: [name for name in spoken if self._purposes.from_ruleset_name(name) is kind]
            for kind in self._purposes
        }
        self._digit_words = [self.usual(digit) for digit in range(10)]

    def _mend_rules(self) -> None:
        """Where they would give the words of another number."""
        if self._language == "sl":
            for value, words in _SLOVENIAN_RULES.items():
                self._engine.add_rule(str(value), f"{words}[ →→];", "spellout-cardinal-masculine")
        if self._language in _WITH_SKIPPED_REMAINDERS:
            for name, ruleset in self._engine.rulesets.items():
                for part in (part for rule in ruleset.numeric_rules.values() for part in rule.parts):
                    if getattr(part, "ruleset_name", name) is None:
                        part.ruleset_name = name  # type: ignore[attr-defined]

    def forms(self, number: int | str, kind: str) -> list[str]:
        """Of a "CARDINAL", an "ORDINAL" or a "YEAR", in each gender and case. The usual one is first."""
        names = self._rulesets[kind]
        if not names or (kind == "YEAR" and self._language in _WITHOUT_YEARS):
            return []
        try:
            result = self._engine.format_number(number, self._purposes[kind], names)
        except self._failures:
            return []
        by_name = result.text_by_ruleset
        first = [result.text] if kind == "CARDINAL" else []
        # Chinese transcripts write zero in full.
        texts = (
            text.replace("\u200b", "").replace("〇", "零").replace("ʼ", "'")
            for text in [*first, *map(by_name.__getitem__, sorted(by_name, key=_rank))]
        )
        return list(dict.fromkeys(texts))

    def ordinals(self, number: int) -> list[str]:
        """The `forms` of an ordinal, less the faults of the rules. Some languages have none."""
        is_large = number >= 10_000 or (number > 2000 and number % 1000 == 0)
        if is_large and self._language in _WITHOUT_LARGE_ORDINALS:
            return []
        if self._language in _WITH_CARDINAL_HUNDREDS and number > 100:
            rest = number % 100
            return [f"{self.usual(number - rest)} {last}" for last in self.forms(rest, "ORDINAL")] if rest else []
        cardinals = self.forms(number, "CARDINAL")
        return [form for form in self.forms(number, "ORDINAL") if form not in cardinals]

    def usual(self, number: int | str, kind: str = "CARDINAL") -> str:
        """The first of its `forms`, or nothing."""
        return next(iter(self.forms(number, kind)), "")

    def digits(self, digits: str) -> str:
        return " ".join([self._digit_words[int(digit)] for digit in digits if digit.isdecimal()])

    def is_cardinal(self, digits: str) -> bool:
        return len(digits) <= MAX_DIGITS and not digits.startswith("0")

    def whole(self, digits: str) -> str:
        """With a zero in front, as in 007, it is a string of digits."""
        return (self.is_cardinal(digits) and self.usual(int(digits))) or self.digits(digits)

    @cached_property
    def _decimal_word(self) -> str:
        eight, text = self._digit_words[8], self.usual("8.8")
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
            negative = self.usual(-8)
            words = negative.replace(eight, f" {words} ") if eight in negative else ""
        return words or None


def _rank(ruleset: str) -> int:
    return _FIRST_ORDINALS.index(ruleset) if ruleset in _FIRST_ORDINALS else len(_FIRST_ORDINALS)


number_words = cache(NumberWords)
