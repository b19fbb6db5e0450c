"""Facts about writing systems: which scripts have no spaces, and how pieces of a word join into text."""

import re
import unicodedata

_IDEOGRAPHS = "\u2e80-\u2fdf\u3005-\u3007\u3400-\u4dbf\u4e00-\u9fff\uf900-\ufaff\U00020000-\U0003ffff"
# Thai, Lao, Tibetan and Myanmar; Khmer; the punctuation, kana and Bopomofo that go with ideographs
_OTHER_UNSPACED = "\u0e00-\u109f\u1780-\u17ff\u3001-\u312f\u31a0-\u31ff\uff01\uff0c\uff1a\uff1b\uff1f\uff61-\uff9f"
IDEOGRAPH = re.compile(f"[{_IDEOGRAPHS}]")
# A letter of a script that puts no space between words
UNSPACED = re.compile(f"[{_IDEOGRAPHS}{_OTHER_UNSPACED}]")

# Unicode's conjoining jamo, of which NFC composes a Hangul syllable: a lead consonant, a vowel, and perhaps a tail.
LEADS, VOWELS, TAILS = (
    "".join(map(chr, range(first, last + 1))) for first, last in ((0x1100, 0x1112), (0x1161, 0x1175), (0x11A8, 0x11C2))
)
# Each one's compatibility jamo, which stands alone and is the same for a lead and a tail
LETTER_OF_JAMO = {
    jamo: unicodedata.lookup("HANGUL LETTER " + unicodedata.name(jamo).split()[-1]) for jamo in LEADS + VOWELS + TAILS
}
_TAIL_OF_LETTER = {LETTER_OF_JAMO[tail]: tail for tail in TAILS}
_LEAD_AS_TAIL = re.compile(f"(?<=[{VOWELS}])[{LEADS}](?![{VOWELS}])")
_JAMO = re.compile(f"[{LEADS}{VOWELS}{TAILS}]")
_BYTES = re.compile("(?:<0x[0-9A-F]{2}>)+")
_UNDECODED = re.compile("[\udc80-\udcff]")


def has_unspaced(text: str) -> bool:
    return not text.isascii() and UNSPACED.search(text) is not None


def joins_previous(letter: str) -> bool:
    """Whether it is only the later part of a letter or syllable, such as an accent."""
    return unicodedata.category(letter)[0] == "M" or letter in VOWELS or letter in TAILS


def piece_name(text: str) -> str:
    """Writes as in <0xE4> each byte of an incomplete character, which Python's "surrogateescape" has kept."""
    return _UNDECODED.sub(lambda byte: f"<0x{ord(byte[0]) & 0xFF:X}>", text)


def joined_pieces(text: str) -> str:
    """The word that piece names make side by side: bytes become characters, and accents and jamo are composed."""
    if "<0x" in text:
        text = _BYTES.sub(lambda run: bytes.fromhex(re.sub("<0x|>", "", run[0])).decode(errors="replace"), text)
    if text.isascii():
        return text
    text = _LEAD_AS_TAIL.sub(lambda lead: _TAIL_OF_LETTER.get(LETTER_OF_JAMO[lead[0]], lead[0]), text)
    return _JAMO.sub(lambda jamo: LETTER_OF_JAMO[jamo[0]], unicodedata.normalize("NFC", text))


def has_letters(text: bytes) -> bool:
    """Whether a token's text has a letter or a digit. Part of a character may be one."""
    return any(one == "\ufffd" or unicodedata.category(one)[0] in "LMN" for one in text.decode(errors="replace"))


def token_text(text: bytes) -> str:
    """What a model's tokens write side by side. A character that they leave incomplete becomes U+FFFD."""
    return text.decode() if text.isascii() else joined_pieces(text.decode(errors="replace"))


def letter_count(text: str) -> int:
    """A Chinese character tells as much as a few letters, so it counts twice."""
    letters = text.replace(" ", "")
    return len(letters) + len(IDEOGRAPH.findall(letters))
