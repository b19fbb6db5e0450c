"""Reads the numbers of a language other than English in their context, by its row in `conventions.py`.

Each reader returns a pattern of the readings (see `patterns.py`), or None if the token is not of its kind.
"""

import re
import unicodedata
from collections.abc import Hashable, Sequence
from functools import cache, lru_cache

from lvwfst.text.conventions import conventions_of
from lvwfst.text.english.words import CURRENCIES, UNITS
from lvwfst.text.numbers import number_words, roman_value
from lvwfst.text.patterns import either, expanded
from lvwfst.text.tables import word_set
from lvwfst.text.tokens import MAX_TOKEN, Written, touch

_DIGITS = r"(?:[1-9]\d{0,2}(?:[.\s]\d{3}){1,2}|[1-9]\d{0,8})"
_NUMERAL = re.compile(rf"{_DIGITS}|^[IVX]+")
_YEAR = r"(1\d{3}|20\d\d)"
_YEARS = re.compile(rf"{_YEAR}(?:[-–/](\d\d|\d{{4}}))?")
_DAY = r"(0?[1-9]|[12]\d|3[01])"
_DATE = re.compile(rf"{_DAY}\.(0?[1-9]|1[0-2])(?:\.{_YEAR})?")
# As in 3., 3.-5. and 3.Mai, less the last period
_WITH_PERIOD = re.compile(rf"0?({_DIGITS})(?:\.[-–/]0?([1-9]\d?))?(?:\.([^\W\d_]{{3,}}))?")
_MEASURES = frozenset(UNITS) | word_set("meter kilometer euro Euro dollar Dollar kr DM CHF")
_AFTER_DEGREES = word_set("C F N S E W")
_ACCENTS = str.maketrans("è°όήύё", "eoοηυе")


def _ending_in(forms: Sequence[str], ending: str) -> list[str]:
    return [form for form in forms if form.translate(_ACCENTS).endswith(ending.translate(_ACCENTS))]


def _is_day_or_month(token: Written) -> bool:
    """As each of the first two in 3. 5. 1984 is."""
    return token.text.isdecimal() and len(token.text) <= 2 and token.has_period


def _compiled(marked: str) -> re.Pattern[str]:
    """An empty one matches nothing."""
    return re.compile(marked.replace("#", _DIGITS) or "(?!)")


class NumberReader:
    """The rules of one language."""

    def __init__(self, language: str) -> None:
        self._words = number_words(language)
        self.conventions = conventions = conventions_of(language)
        self._ordinal_mark = _compiled(conventions.ordinal)
        self._inflection_mark = _compiled(conventions.inflected)
        self._decade = _compiled(conventions.decade and rf"(\d{{1,3}}0)({conventions.decade})")
        self._after_digit_years = _compiled(conventions.after_digit_years)
        self._counted = re.compile(conventions.counted)
        keys = [*conventions.after_words, *conventions.ordinal_years, *CURRENCIES]
        self._governing_words = word_set(" ".join(keys))
        self._forms = lru_cache(maxsize=10_000)(self._all_forms)

    def _with_variants(self, said: str) -> str:
        for part, variants in self.conventions.variants.items():
            said = re.sub(part, variants, said)
        return said

    def _all_forms(self, value: int, kind: str) -> list[str]:
        """In each gender and case."""
        forms = self._words.ordinals(value) if kind == "ORDINAL" else self._words.forms(value, kind)
        return list(dict.fromkeys(one for form in forms for one in expanded(self._with_variants(form))))

    def _ordinal(self, value: int, ending: str = "") -> str:
        forms = self._forms(value, "ORDINAL")
        return either(*_ending_in(forms, ending), *forms)

    def _cardinal(self, text: str) -> str:
        if not (text.isdecimal() and self._words.is_cardinal(text)):
            return self._words.plain(text) or " ".join(map(self._words.whole, re.findall(r"\d+", text)))
        return either(*self._forms(int(text), "CARDINAL")) or self._words.digits(text)

    def _year(self, text: str) -> str:
        """The readings that a year has beside those of a count."""
        if not re.fullmatch(_YEAR, text):
            return ""
        if self.conventions.after_digit_years:
            return self._words.digits(text)
        return either(*self._forms(int(text), "YEAR"))

    def number(self, text: str, rest: str = "") -> str:
        """Digits with any groups and decimals. `rest` is the text that follows them."""
        is_code = text.isdecimal() and len(text) > 2
        year = self._year(text)
        first = year if self._after_digit_years.match(rest) else None
        return either(first, self._cardinal(text), year, self._words.digits(text) if is_code else None)

    def digit_group(self, text: str, is_in_pairs: bool) -> str:
        """A group of a telephone number."""
        by_digits = " ".join(self._with_variants(self._words.digits(digit)) for digit in text)
        cuts = range(len(text) % 2 + 2, len(text), 2)
        pairs = [text[start:end] for start, end in zip([0, *cuts], [*cuts, len(text)], strict=True)]
        by_pairs = " ".join(map(self._words.whole, pairs))
        first = by_pairs if is_in_pairs and self.conventions.says_pairs else None
        return either(first, by_digits, by_pairs, self._words.whole(text) if len(text) <= 4 else None)

    def has_mark(self, text: str) -> bool:
        """Whether a token has the mark of an ordinal, which some have after a Roman numeral."""
        return self._ordinal_mark.fullmatch(unicodedata.normalize("NFKC", text)) is not None

    def _marked(self, previous: Written, token: Written, following: Written) -> str | None:
        """As in 1er, 2-го and ke-3."""
        text = unicodedata.normalize("NFKC", token.text)
        # Only a Roman numeral needs its capitals.
        text = text.lower() if any(map(str.isdecimal, text)) else text
        found = self._inflection_mark.fullmatch(text) or self._ordinal_mark.fullmatch(text)
        numeral = found and _NUMERAL.search(text)
        if not (found and numeral):
            return None
        value = roman_value(numeral[0]) if numeral[0].isalpha() else int(re.sub(r"\D", "", numeral[0]))
        if not value or (token.text[-1] in "°º" and self._is_degrees(previous, token, following, value)):
            return None
        is_inflected = found.re is self._inflection_mark and value < 100
        forms = [*self._forms(value, "CARDINAL") * is_inflected, *self._forms(value, "ORDINAL")]
        ending, tail = (*found.groups(""), "", "")[:2]
        said = either(*_ending_in(forms, ending))
        return said and said + tail

    def _is_degrees(self, previous: Written, token: Written, following: Written, value: int) -> bool:
        """People type the sign of degrees and that of an ordinal for each other."""
        if following.text in _AFTER_DEGREES and touch(token, following):
            return True
        has_article = previous.text.lower() in self.conventions.after_words
        return token.text.endswith("°") and not has_article and value > 10

    def _is_month(self, token: Written) -> bool:
        return token.text.lower() in self.conventions.months

    def _starts_sentence(self, token: Written) -> bool:
        return token.is_name and token.text.lower() in self.conventions.sentence_starters

    def _has_ordinal_period(self, previous: Written, token: Written, following: Written) -> bool:
        """Whether the period after a number is more than the end of a sentence."""
        if token.after[1:2] in (",", "-", "–", "/") or following.text[:1].islower() or self._is_month(following):
            return True
        if len(token.text) == 4 and token.text.isdecimal():
            return False
        if _is_day_or_month(token) and following.text.isdecimal() and any(map(_is_day_or_month, (previous, following))):
            return True
        if previous.text.lower() in self.conventions.after_words and previous.after in ("", "."):
            return True
        if token.after != "." or self._starts_sentence(following) or not following.is_name:
            return False
        # A sentence is seldom a number alone. After a noun, as in "Seite 3.", a number is a label.
        is_abbreviation = previous.has_period and len(previous.text) <= 3
        is_first = not previous.text or (bool(previous.after) and not is_abbreviation)
        return is_first or (bool(self.conventions.sentence_starters) and not previous.is_name)

    def period_ends_sentence(self, previous: Written, token: Written, following: Written) -> bool | None:
        """None leaves it to the rules of every language."""
        is_number = _WITH_PERIOD.fullmatch(token.text) or _DATE.fullmatch(token.text)
        if not (self.conventions.with_period_up_to and is_number and token.text[-1].isdecimal()):
            return None
        return self._starts_sentence(following) or not self._has_ordinal_period(previous, token, following)

    def _ending(self, earlier: Written, previous: Written, is_day: bool) -> str:
        """The ending that the words before an ordinal ask for."""
        endings, word = self.conventions.after_words, previous.text.lower()
        unruled = (self.conventions.day_ending or "") if is_day else ""
        if _is_day_or_month(previous):
            word = earlier.text.lower()
        return endings.get(f"{earlier.text.lower()} {word}") or endings.get(word, unruled)

    def _with_period(self, earlier: Written, previous: Written, token: Written, following: Written) -> str | None:
        found = _WITH_PERIOD.fullmatch(token.text)
        if not (self.conventions.with_period_up_to and found and (found[3] or token.has_period)):
            return None
        values = [int(re.sub(r"\D", "", digits)) for digits in found.groups()[:2] if digits]
        # A year with a period ends a sentence, but 1.000. is an ordinal.
        if values[0] > self.conventions.with_period_up_to and found[1].isdecimal():
            return None
        is_day = self._is_month(Written(found[3]) if found[3] else following)
        ending = self._ending(earlier, previous, is_day)
        ordinals = [self._ordinal(value, ending) for value in values]
        if not all(ordinals):
            return None
        said = " ".join([*ordinals, found[3] or ""])
        if found[3] or found[2] or is_day:
            return said
        as_count = self._counted_or_year(previous, token, following) or self.number(token.text)
        if self._has_ordinal_period(previous, token, following):
            return said if previous.text.lower() in self.conventions.after_words else either(said, as_count)
        return either(as_count, said)

    def _date(self, earlier: Written, previous: Written, token: Written) -> str | None:
        found = _DATE.fullmatch(token.text)
        if not found or self.conventions.day_ending is None:
            return None
        if not (found[3] or (token.has_period and previous.text.lower() in self.conventions.after_words)):
            return None
        ending = self._ending(earlier, previous, is_day=True)
        day, month = (either(self._ordinal(int(part), ending), self._words.whole(part)) for part in found.groups()[:2])
        return f"{day} {month} {self._as_year(found[3]) if found[3] else ''}"

    def _as_year(self, text: str) -> str:
        is_usual = self.conventions.before_years is not None and not text.endswith("000")
        return either(self._year(text) if is_usual else None, self.number(text))

    def _unmarked(self, previous: Written, token: Written, following: Written) -> str | None:
        """An ordinal that only its neighbours show, as in "1 mai", "в 1984 году" and "thứ 4"."""
        conventions, text = self.conventions, token.text
        if not text.isdecimal() or len(text) > 4 or token.after not in ("", "."):
            return None
        noun, word = following.text.lower(), previous.text.lower()
        ending = None
        if self._is_month(following) and 1 <= int(text) <= conventions.ordinal_days:
            ending = conventions.day_ending or ""
        elif re.fullmatch(_YEAR, text):
            ending = conventions.ordinal_years.get(f"{word} {noun}", conventions.ordinal_years.get(noun))
        if ending is not None:
            return either(self._ordinal(int(text), ending), self.number(text))
        if word not in conventions.after_words:
            return None
        # The ordinal may begin with the word that marks it.
        splits = [form.partition(" ") for form in self._forms(int(text), "ORDINAL")]
        rests = [rest for first, _, rest in splits if first == word]
        return either(*rests, self.number(text)) if rests else None

    def _counted_or_year(self, previous: Written, token: Written, following: Written) -> str | None:
        """A year, or a span of years, unless it counts something."""
        found, before_years = _YEARS.fullmatch(token.text), self.conventions.before_years
        if not found or before_years is None:
            return None
        is_announced = previous.text.lower() in before_years or self._is_month(previous)
        is_price = len(previous.text) == 1 and previous.text in CURRENCIES
        is_noun = not is_announced and self._counted.fullmatch(following.text)
        is_count = touch(token, following) and (following.text in _MEASURES or is_noun)
        if is_price or is_count:
            return None
        return " ".join(self._as_year(part) for part in found.groups() if part)

    def read(self, earlier: Written, previous: Written, token: Written, following: Written) -> str | None:
        """A token with digits or an ordinal's mark. `earlier` stands before `previous`."""
        text = token.text
        if len(text) > MAX_TOKEN:
            return None
        if decade := self._decade.fullmatch(text):
            return self._as_year(decade[1]) + decade[2].lstrip("'-")
        said = (
            self._marked(previous, token, following)
            or self._date(earlier, previous, token)
            or self._unmarked(previous, token, following)
            or self._with_period(earlier, previous, token, following)
            or self._counted_or_year(previous, token, following)
        )
        if not said and text.isdecimal():
            return self.number(text, following.text)
        return said or (self._words.plain(text) if text.startswith("-") else None)

    def role(self, token: Written) -> Hashable:
        """All that the rules above ask of a neighbour."""
        text, word = token.text, token.text.lower()
        return (
            token._replace(text=text if word in self._governing_words or text in _AFTER_DEGREES else text and "a"),
            text[:1].islower(),
            token.is_name,
            text.isdecimal(),
            min(len(text), 4),
            word in (self.conventions.before_years or ()),
            self._is_month(token),
            self._starts_sentence(token),
            text in _MEASURES,
            text in _MEASURES or self._counted.fullmatch(text) is not None,
            self._after_digit_years.match(text) is not None,
        )


number_reader = cache(NumberReader)
