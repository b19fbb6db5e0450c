"""What an English abbreviation may stand for, when its neighbours are not known."""

from lvwfst.text.english.forms import unit
from lvwfst.text.english.words import ALWAYS, LABELS, SHORT_MONTHS, TITLE_OR_ROAD, TITLES, UNITS, WITH_PERIOD
from lvwfst.text.patterns import either, expanded
from lvwfst.text.tables import word_table

_SPELLINGS = word_table("""
    ok {okay|o k}, okay {ok|o k}, ms {miss|miz}, am {a m|a.m.}, pm {p m|p.m.}, a.m {am}, p.m {pm}, mrs {missus|misses},
    mister mr, missus mrs, percent per cent, alright all right
""")
_ANYWHERE = ALWAYS | {short: either(*words) for short, words in TITLE_OR_ROAD.items()} | _SPELLINGS
# "No." is nearly always the word.
_BEFORE_PERIOD = TITLES | SHORT_MONTHS | WITH_PERIOD | {short: LABELS[short] for short in LABELS.keys() - {"no", "p"}}
_UNITS = {sign.lower(): sign for sign in UNITS if len(sign) > 1 and sign.isalpha()}
_ALL = [*_ANYWHERE, *_BEFORE_PERIOD, *_UNITS]
# Each abbreviation, and its beginnings of two letters or more
SHORT_FORMS = frozenset(short[:length].encode() for short in _ALL for length in range(2, len(short) + 1))


def expansions(text: str, has_period: bool) -> tuple[str, ...]:
    """The words that an abbreviation in any letter case is said as. Other text has none."""
    short = text.lower()
    as_unit = unit(_UNITS[short], is_one=False, may_be_singular=True) if short in _UNITS else None
    pattern = either(_ANYWHERE.get(short), _BEFORE_PERIOD.get(short) if has_period else None, as_unit)
    return expanded(pattern) if pattern else ()


def expansions_begun(text: str) -> list[str]:
    """The usual words of the abbreviations that start with a text, where those words do not: Lt may become limited."""
    start = text.lower()
    if start.encode() not in SHORT_FORMS:
        return []
    usual = [words for short in _ALL if short.startswith(start) for words in expansions(short, True)[:2]]
    return [words for words in usual if not words.startswith(start)]
