"""Transcriptions in IPA without spaces between the phones, such as /ˈkasa/, and how they are cut into phones."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence

# Marks of stress, and of the edges of syllables and words. ASCII's apostrophe is a common stand-in for ˈ.
_STRESS, _EDGES = "ˈˌ", r"\s.‿|‖#_\-"
# The zero-width joiner is eSpeak's tie bar.
_STAND_INS = str.maketrans({"'": "ˈ", "’": "ʼ", ":": "ː", "\u200d": "\u0361"})
_TIES = "\u0361\u035c"
_TONES = "˥-˩⁰¹²³⁴-⁹0-9ꜛꜜ↗↘"
# Combining marks, and small raised letters and signs such as ʰ, ʼ and ː
_DIACRITICS = "\u0300-\u036f\u1ab0-\u1aff\u1dc0-\u1dffʰ-ˇˉ-ˋˍ-ˤˬ-˿ᴬ-ᵪᶛ-ᶿⁿ"
_LETTER = rf"[^{_STRESS}{_EDGES}{_TONES}{_DIACRITICS}]"
# As in ᵐb. After a stop, ⁿ is its own release.
_PRENASAL = r"(?:[ᵐᵑᶬᶮᶯᶰ]|(?<![pbtdkɡg])ⁿ)(?=[pbtdʈɖcɟkɡgqɢfvszʃʒ])"
_OWN_MARKS = rf"(?:(?!{_PRENASAL})(?![{_TIES}])[{_DIACRITICS}])*+"
_SOUND = rf"[{_DIACRITICS}]{{0,4}}+{_LETTER}{_OWN_MARKS}(?:[{_TIES}]{_LETTER}?{_OWN_MARKS})*+"
# A glottal stop may interrupt a tone, as in Vietnamese ˧ˀ˥.
_TONE = rf"[{_TONES}][{_TONES}ˀ⁻]*+"
_PHONE = re.compile(f"{_TONE}|{_SOUND}")
_LETTERS = re.compile(_LETTER)
_VOWELS = "aeiouyæøœɐɑɒɔɘəɚɛɜɝɞɤɨɪɯɵɶʉʊʌʏᵻ"
_STRESSED_ONSET = re.compile(rf"([{_STRESS}])([^{_VOWELS}{_STRESS}]*+)(?=[{_VOWELS}])")

_ONLY_IN_IPA = re.compile("[ɐ-ʯʰ-˩ŋðθβχæøœ\u0361]")
_ENCLOSED = r"/[^/\s][^/]*+/|\[[^][\s][^][]*+\]"
_ALL_ENCLOSED = re.compile(rf"(?:{_ENCLOSED})(?:[\s,;~/]*?(?:{_ENCLOSED}))*+[\s,;/]*+")
_BETWEEN_VARIANTS = re.compile(r"[][/,;]|\s~\s")
_OPTIONAL = re.compile(r"\([^()]*+\)")
# Fewer words than this, in plain letters, may each have one phone with a long name.
_FEWEST_PLAIN_ENTRIES = 20


def is_enclosed(text: str) -> bool:
    """Whether all of it stands between slashes or square brackets."""
    return _ALL_ENCLOSED.fullmatch(text) is not None


def has_ipa_letters(text: str) -> bool:
    return _ONLY_IN_IPA.search(text) is not None


def is_stress_or_tone(text: str) -> bool:
    return re.fullmatch(f"[{_STRESS}]|{_TONE}", text) is not None


def _letter_count(text: str) -> int:
    return len(_LETTERS.findall(text))


def is_transcription(text: str) -> bool:
    """Whether it is one, whatever the other lines hold. [spn] may be a phone's name, but no phone has four letters."""
    if is_enclosed(text):
        return text[0] == "/" or not text.isascii()
    return " " not in text and has_ipa_letters(text) and _letter_count(text) > 3


def are_transcriptions(entries: Sequence[tuple[str, str]]) -> bool:
    """Whether a lexicon's pronunciations lack spaces between their phones, as opposed to being one phone each.

    `entries` are words, each with what follows it.
    """
    pairs = [(word, _BETWEEN_VARIANTS.split(text.lstrip("/["))[0].strip()) for word, text in entries]
    # A Chinese character may have its whole syllable for a phone.
    pairs = [(word, text) for word, text in pairs if len(word) > 1]
    unspaced = [(word, text) for word, text in pairs if text.count(" ") <= word.count(" ")]
    if 2 * len(unspaced) <= len(pairs):
        return False
    long = [(word, text) for word, text in unspaced if _letter_count(text) > 2 or "ˈ" in text[1:]]
    if any(has_ipa_letters(text) for _, text in long):
        return 3 * len(long) > len(unspaced)
    plain = sum(text.isalpha() and text.islower() and text != word.lower() for word, text in long)
    return len(pairs) >= _FEWEST_PLAIN_ENTRIES and 3 * plain > len(pairs)


def are_cut(texts: Sequence[str]) -> bool:
    """Whether enclosed transcriptions have spaces between their phones already, as /t aɪ m/ has."""
    pieces = [piece for text in texts for piece in " ".join(variants(text)).split()]
    return len(pieces) > len(texts) and sum(map(_letter_count, pieces)) < 1.4 * len(pieces)


def variants(text: str) -> list[str]:
    """The transcriptions in a text such as `/ˈiðɚ/, /ˈaɪðɚ/`. Sounds in parentheses may be left out."""
    found = [one.strip() for one in _BETWEEN_VARIANTS.split(text)]
    if "(" in text:
        found = [form for one in found for form in (one.replace("(", "").replace(")", ""), _OPTIONAL.sub("", one))]
    return [one for one in dict.fromkeys(found) if _PHONE.search(one)]


def cut(transcription: str) -> list[str]:
    """Each letter is a phone, with its diacritics and any letter tied to it. So is a tone, but stress is not."""
    return _PHONE.findall(transcription.translate(_STAND_INS))


def _plain_form(text: str) -> str:
    """The same for all ways to write one sound."""
    return re.sub(f"[{_TIES}]", "", unicodedata.normalize("NFD", text.translate(_STAND_INS))).replace("g", "ɡ")


def cutter_for(phones: Iterable[str]) -> Callable[[str], list[str]]:
    """A `cut` that takes the longest of a model's phones at each place, such as aɪ, tʃ or ˈa.

    Stress and tones are left out where the model has none. Any other sound that it lacks is cut as `cut` does it.
    """
    names = set(phones)
    # Punctuation among a model's tokens is no sound.
    by_form = {_plain_form(name): name for name in sorted(names) if name.strip("'.-_|#: ")}
    by_form.pop("", None)
    forms = sorted(by_form, key=len, reverse=True)
    loose = "".join(re.escape(form[0]) for form in forms)
    # A phone may not end before a diacritic that no other phone can take up.
    known = rf"(?:{'|'.join(map(re.escape, forms))})(?:(?![{_DIACRITICS}])|(?=[{loose}]))" if forms else "(?!)"
    pattern = re.compile(f"{known}|{_PHONE.pattern}")
    has_tones = any(re.search(_TONE, form) for form in forms)
    has_stressed_vowels = any(len(form) > 1 and form[0] in _STRESS for form in forms)
    tone = re.compile(_TONE)

    def cut_to_fit(transcription: str) -> list[str]:
        if transcription in names:
            return [transcription]
        text = _plain_form(transcription)
        if not has_tones:
            text = tone.sub(" ", text)
        if has_stressed_vowels:
            text = _STRESSED_ONSET.sub(r"\2\1", text)
        return [by_form.get(form) or unicodedata.normalize("NFC", form) for form in pattern.findall(text)]

    return cut_to_fit
