"""How a chunk of a model's text is read, whole and while it is being written."""

import random

import pytest
from num2words import num2words

from lvwfst.text.folding import MOST_READINGS, Folding

ENGLISH = Folding("en")
READINGS = {
    "Ulm,": ["ulm"],
    "«Café»": ["café"],
    "Cafe\u0301": ["café"],
    "don’t": ["don't"],
    "'em": ["em", "'em"],
    "e-mail": ["e-mail", "e mail", "email"],
    "and/or": ["and/or", "and or"],
    "U.S.": ["u.s", "u s", "us", "u.s."],
    "12-ounce,": ["12-ounce", "twelve ounce"],
    "12oz": ["12oz", "twelve ounce", "twelve ounces"],
    "$5.50": ["$5.50", "five dollars and fifty cents", "five fifty"],
    "3:30": ["3:30", "three thirty", "half past three"],
    "21st": ["21st", "twenty first"],
    "50%": ["50%", "fifty percent"],
    "1473.": ["1473", "fourteen seventy three", "one four seven three"],
    "1,473": ["1,473", "one thousand four hundred seventy three"],
    "105": ["105", "a hundred and five", "one oh five", "one zero five"],
    "96017": ["96017", "nine six oh one seven", "nine six zero one seven"],
    "12-15": ["12-15", "twelve to fifteen", "twelve fifteen"],
    "7,": ["7", "seven", "seventh"],
    "B52": ["b52", "b fifty two", "b five two"],
    "UDBE5": ["udbe5", "u d b e five"],
    "CQQf": ["cqqf", "c q q f"],
    "N-I-M-N-1.": ["n-i-m-n-1", "n i m n one"],
    "DVDs": ["dvds", "d v d's"],
    "AT&T": ["at&t", "a t and t"],
    "Mr.": ["mr", "mister", "mr."],
    "St.": ["st", "saint", "street"],
    "Ltd": ["ltd", "limited"],
    "OK": ["ok", "okay", "o k"],
    "a.m.": ["a.m", "a m", "am", "a.m."],
    "&": ["&", "and", ""],
}
IN_OTHER_LANGUAGES = [
    ("de", "3.", "dritten"),
    ("de", "1984,", "neunzehnhundertvierundachtzig"),
    ("de", "3,5", "drei komma fünf"),
    ("de", "50%", "fünfzig prozent"),
    ("fr", "1er", "premier"),
    ("fr", "l'homme", "l' homme"),
    ("es", "¿21?", "veintiuno"),
    ("tr", "Irmak", "ırmak"),
    ("el", "ΟΔΟΣ", "οδοσ"),
    ("ko", "\u1112\u1161\u11ab\u1100\u1173\u11af", "한글"),
]


def whole(chunk, folding=ENGLISH):
    return [reading.decode() for reading in folding.read(chunk.encode()).whole]


def survives(chunk, reading, folding=ENGLISH):
    """Whether a graph with only this reading lets each beginning of the chunk pass, from its second character on."""
    data = chunk.encode()
    beginnings = (data[:length] for length in range(1, len(data) + 1))
    return all(
        any((reading + " ").encode().startswith(way) for way in [*folding.read(part).begun, *folding.guesses(part)])
        for part in beginnings
    )


@pytest.mark.parametrize(("chunk", "readings"), READINGS.items())
def test_a_chunk_has_its_usual_readings_and_the_literal_one_first(chunk, readings):
    assert whole(chunk)[0] == readings[0]
    assert set(readings) <= set(whole(chunk))


@pytest.mark.parametrize(("language", "chunk", "reading"), IN_OTHER_LANGUAGES)
def test_other_languages_have_their_own_readings(language, chunk, reading):
    assert reading in whole(chunk, Folding(language))


@pytest.mark.parametrize(
    ("chunk", "reading"),
    [("we'll", "well"), ("-5", "five"), ("1.5", "fifteen"), ("1-5", "15"), ("No.", "number"), ("lig.hts", "lights")],
)
def test_a_chunk_is_not_read_as_another_word(chunk, reading):
    assert reading not in whole(chunk)


def test_with_no_language_digits_stay():
    assert whole("12-ounce", Folding(None)) == ["12-ounce", "12 ounce", "12ounce"]


@pytest.mark.parametrize("chunk", ["", "--", "…", '"', "。"])
def test_punctuation_alone_is_read_as_nothing(chunk):
    assert ENGLISH.read(chunk.encode()) == ([b""], [b""], False)


@pytest.mark.parametrize(
    ("chunk", "reading"),
    [
        *[(chunk, READINGS[chunk][1]) for chunk in ("e-mail", "12-ounce,", "12oz", "$5.50", "3:30", "21st", "1473.")],
        *[(chunk, READINGS[chunk][1]) for chunk in ("1,473", "105", "96017", "B52", "UDBE5", "Mr.", "St.", "Ltd")],
        ("«Café»", "café"),
        ("e-mail", "email"),
        ("7p.m.", "seven p m"),
    ],
)
def test_a_reading_survives_while_its_chunk_is_written(chunk, reading):
    assert survives(chunk, reading)


@pytest.mark.parametrize("language", ["en", "de", "es"])
def test_numbers_are_read_as_num2words_says_them(language):
    folding = Folding(language)
    rng = random.Random(0)
    for value in [*range(2, 21), *rng.sample(range(22, 1000), 25)]:
        said = num2words(value, lang=language).replace("-", " ")
        assert said in whole(str(value), folding)
        assert survives(str(value), said, folding)


@pytest.mark.parametrize(
    "chunk", ["on-x", "on'x", "-x", "'x", "on--x", "on.x", "on/x", "on-่", "on$", "$$$", "on\ufffd"]
)
def test_no_mark_lets_letters_pass_a_grammar(chunk):
    for way in ENGLISH.read(chunk.encode()).begun:
        assert not b"on off ".startswith(way)


def test_a_character_that_is_cut_off_may_go_on_but_not_end():
    readings = ENGLISH.read("café".encode()[:-1])
    assert readings.begun == [b"caf"]
    assert b"caf" not in readings.whole


def test_only_a_whole_letter_of_an_unspaced_script_closes_a_chunk():
    assert ENGLISH.read("我们".encode()).is_closed
    assert whole("\u0e31") == ["\u0e31"]
    assert not ENGLISH.read("我们".encode()[:-1]).is_closed
    assert not ENGLISH.read("我们ok".encode()).is_closed


@pytest.mark.parametrize("language", ["en", "fr", None])
def test_any_chunk_has_few_readings_that_are_folded_words(language):
    folding = Folding(language)
    rng = random.Random(0)
    for _ in range(400):
        chunk = "".join(rng.choices("AB ab0019-.,:'/$%&{|}é½²我".replace(" ", ""), k=rng.choice([2, 4, 8, 40, 300])))
        readings = whole(chunk, folding)
        assert 1 <= len(readings) <= MOST_READINGS
        for reading in readings:
            assert reading == " ".join(folding.fold(reading).split())
