"""Decides whether the punctuation after a token ends a sentence."""

from lvwfst.text.english import reader as english
from lvwfst.text.english.words import SENTENCE_STARTERS
from lvwfst.text.languages import ENGLISH
from lvwfst.text.other_languages import number_reader
from lvwfst.text.tables import word_set
from lvwfst.text.tokens import NOTHING, Written, outer_split, plain_form

# With those of Chinese and Japanese, Devanagari, Arabic and Urdu, Armenian, Ethiopic, Myanmar, Khmer and Tibetan
_ENDS = frozenset("?!‼⁇⁈⁉。｡।॥؟۔։።။។།")
# Titles that many languages share
_TITLES = word_set("dr dra prof hr fr sr sra srta mr mrs mme mlle sig st nr bzw ca vgl tel")


def ends_sentence(previous: Written, token: Written, following: Written, language: str | None) -> bool:
    after, goes_on = token.after, following.text[:1].islower()
    if not _ENDS.isdisjoint(after):
        # As in: "Why?" he asked.
        return not (goes_on and after[-1] not in _ENDS)
    if ".." in after or "…" in after:
        return following.is_name and following.text != "I"
    if "." not in after or after.endswith((",", ";", ":")):
        return False
    if not token.has_period or not token.text:
        return True
    if language == ENGLISH:
        return english.period_ends_sentence(previous, token, following)
    ends = number_reader(language).period_ends_sentence(previous, token, following) if language else None
    if ends is not None:
        return ends
    # An initial, a dotted abbreviation, a title, or an ordinal such as the German 3.
    text = token.text
    is_short = (len(text) == 1 and text.lower() != text.upper()) or (text.isdecimal() and len(text) <= 2)
    return not (is_short or ("." in text and not text[-1].isdecimal()) or text.lower() in _TITLES)


def _as_token(word: str) -> Written:
    before, core, after = outer_split(plain_form(word))
    return Written(core, before, after.replace(" ", ""), is_number=any(map(str.isdecimal, core)))


def parts_sentences(previous: str, word: str, following: str) -> bool:
    """Whether a sentence ends between a written word and the following one, in a language that is not known."""
    if word[-1:].isalpha():
        return False
    token = _as_token(word)
    next_token = _as_token(following)
    if next_token.text[:1].islower() and token.after.startswith("."):
        return False
    opens_english = next_token.text.lower() in SENTENCE_STARTERS
    in_english = ends_sentence(_as_token(previous), token, next_token, ENGLISH)
    return in_english and (opens_english or ends_sentence(NOTHING, token, next_token, None))
