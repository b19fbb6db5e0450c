"""Every usual reading of a written item, telephone numbers, and the years and ordinals of other languages."""

import random

import pytest
from num2words import num2words
from text_to_num import text2num

from lvwfst.text.conventions import CONVENTIONS
from lvwfst.text.normalizer import Normalizer
from lvwfst.text.patterns import MAX_READINGS
from tests.text.test_normalizer import random_text, said


def readings(text, language="en"):
    """Of the whole text."""
    whole = [()]
    for phrase in Normalizer(language).readings(text):
        whole = [head + tail for head in whole for tail in phrase.readings]
    return [" ".join(words) for words in whole]


def rows(table):
    return [line.split(" → ") for line in table.strip().splitlines()]


# After the usual reading come others, and then those that it must not have.
ENGLISH = """
105 → one hundred five, one hundred and five, a hundred and five, one oh five, one zero five → one five, one fifty
1,100 → one thousand one hundred, eleven hundred → one one zero zero
1100 → one thousand one hundred, eleven hundred, one one zero zero, one one double oh → eleven
25 → twenty five → two five
in 2019 → in twenty nineteen, in two thousand nineteen, in two thousand and nineteen → in twenty hundred nineteen
101st → one hundred first, hundred and first → one hundred one
0.05 → zero point zero five, point oh five, oh point oh five → zero point five
2.5 → two point five, two and a half → two five
$5.50 → five dollars fifty cents, five dollars and fifty cents, five fifty → fifty cents
$5.05 → five dollars five cents, five oh five → five five
a $5 bill → a five dollars bill, a five dollar bill → a five bill
$1.5 million → one point five million dollars, one and a half million dollars → one point five dollars million
7:00 → seven o'clock, seven → seven hundred
7:30 → seven thirty, half past seven → half past eight
12:45 → twelve forty five, a quarter to one → quarter to twelve, quarter to thirteen
11:45 pm → eleven forty five p m, eleven forty five pm → quarter to twelve p m
19:30 → nineteen thirty, seven thirty p m → seven thirty
May 3 → may third, may the third, the third of may, may three → the third may
3 May → the third of may, third of may, may third → three of may
5/3/99 → may third ninety nine, the third of may ninety nine, five three ninety nine → march fifth ninety nine
3/4 → three quarters, three fourths → three four
1/2 kg → one half kilograms, half a kilogram, half a kilo → two kilograms
1 hr → one hour, an hour → a hour, one hours
2 kg → two kilograms, two kilos → two kilogram
+44 20 7946 0055 → plus four four two zero seven nine four six zero zero five five, forty four two oh seven nine four six double oh double five → four four
to St. Louis → to saint louis → to street louis
Main St. → main street → main saint
Visit St. Louis → visit saint louis, visit street louis → visit st louis
"""  # noqa: E501


@pytest.mark.parametrize(("text", "right", "wrong"), rows(ENGLISH))
def test_english_readings(text, right, wrong):
    found = readings(text)
    assert found[0] == right.split(", ")[0]
    assert set(right.split(", ")) <= set(found)
    assert not set(wrong.split(", ")) & set(found)


def test_each_reading_of_a_count_is_of_its_number():
    generator = random.Random(0)
    for value in [*range(1, 130), *(generator.randrange(1000, 10 ** generator.randint(4, 9)) for _ in range(300))]:
        found = readings(f"{value:,} kg")
        counts = {one.removesuffix(" kilograms") for one in found if one.endswith(" kilograms")} or {"one"}
        assert {text2num(f" {count}".replace(" a ", " one ").strip(), "en") for count in counts} == {value}
        assert num2words(value).replace(",", "").replace("-", " ") in counts


@pytest.mark.parametrize("language", ["en", "de", "fr", "ru", "zh", None])
def test_the_first_readings_are_the_words(language):
    normalizer, generator = Normalizer(language, ["am", "May", "5", "dr."]), random.Random(language)
    for text in [random_text(generator) for _ in range(400)]:
        for is_phrase in (False, True):
            phrases = normalizer.readings(text, is_phrase)
            assert [word for one in phrases for word in one.readings[0]] == normalizer.words(text, is_phrase), text
            edges = [edge for phrase in phrases for edge in phrase[:2]]
            assert edges == sorted(edges), text
            assert all(0 < len(phrase.readings) <= MAX_READINGS for phrase in phrases), text
            words = [word for phrase in phrases for reading in phrase.readings for word in reading or [""]]
            assert all(word and set(word).isdisjoint("{|} ") for word in words), text


DIGITS = "zero one two three four five six seven eight nine"


@pytest.mark.parametrize(
    "number",
    [
        *("(212) 555 0147", "212 555 1234", "212.555.1000", "1-800-555-1000", "1 (212) 555-0147", "555 0147"),
        *("+44 20 7946 0958", "+44 (0)20 7946 0958", "0044 20 7946 0958", "020 7946 0958", "(02) 9876 5432"),
        *(
            "+34 612 345 678",
            "(+49) 30 / 123 456-78",
            "+1\u00a0212\u00a0555\u00a00147",
            "212–555–0147",
            "+91 98765 43210",
        ),
    ],
)
def test_a_telephone_number_is_read_by_digits(number):
    words = ["plus" if sign == "+" else DIGITS.split()[int(sign)] for sign in number if sign in "+0123456789"]
    assert said(f"It is {number}, I think.") == f"it is {' '.join(words)} i think"


TELEPHONES = """
en → Call me at 555 1234. → call me at five five five one two three four
en → 212-555-0147 ext. 12 → two one two five five five zero one four seven extension one two
en → 212 555 0147 24 hours → two one two five five five zero one four seven twenty four hours
en → at 100 (212) 555-0147 25 → at one hundred two one two five five five zero one four seven twenty five
en → 555 1234 → five hundred fifty five one thousand two hundred thirty four
en → 250 500 1000 → two hundred fifty five hundred one thousand
en → call +5 10 → call plus five ten
en → call 1999-2004 → call nineteen ninety nine to two thousand four
en → call 05/03/2024 10 → call may third twenty twenty four ten
de → Tel. 030/123456 → tel null drei null eins zwei drei vier fünf sechs
de → Telefon für 12 000 000 → telefon für zwölf millionen
fr → +33 1 42 68 53 00 → plus trente trois un quarante deux soixante huit cinquante trois zéro zéro
fr → 100 200 300 → cent millions deux cent mille trois cents
es → teléfono 912 345 678 → teléfono nueve uno dos tres cuatro cinco seis siete ocho
zh → 电话13812345678 → 电话一三八一二三四五六七八
"""
ABROAD = """
de → Im Jahr 1984. → im jahr neunzehnhundertvierundachtzig
de → 1984 Menschen, 1200 € → eintausendneunhundertvierundachtzig menschen eintausendzweihundert €
de → seit 1984 Lehrer, die 1980er → seit neunzehnhundertvierundachtzig lehrer die neunzehnhundertachtziger
de → am 3. Mai, der 2. Platz, in der 4. Reihe → am dritten mai der zweite platz in der vierten reihe
de → 1984 menschen → eintausendneunhundertvierundachtzig menschen
de → am 03.05.1984 → am dritten fünften neunzehnhundertvierundachtzig
de → am 3. 5. 1984 → am dritten fünften neunzehnhundertvierundachtzig
de → Siehe Seite 3. Peter kam am 4. Dann ging er. → siehe seite drei | peter kam am vierten | dann ging er
fr → Le 1er mai, la 1re, la 2e, 2ème, 2nde, XIXe → le premier mai la première la deuxième deuxième seconde dix neuvième
fr → le 1 mai 1984, 2 mai, Ver → le premier mai mille neuf cent quatre vingt quatre deux mai ver
es → 1.º, 2ª, 3er, 4°, 30° → primero segunda tercer cuarto treinta °
it → il 21° secolo, la 2ª → il ventunesimo secolo la seconda
nl → de 2e, 8ste in 1984 → de tweede achtste in negentienvierentachtig
sv → 1:a, 3:e, den 4 maj 1984 → första tredje den fjärde maj nittonhundraåttiofyra
da → den 21. maj. Nr. 3. Det er → den enogtyvende maj | nr tre | det er
hr → 1984. godine → tisuću devetsto osamdeset četvrte godine
hu → a 40. nap → a negyvenedik nap
fi → 3. päivä, 3:nnen, 5:n → kolmas päivä kolmannen viiden
ru → 1-й, 2-го, 3-я, 2-х, 90-х → первый второго третья двух девяностых
ru → 3 мая 2008 года, в 2002 году → третьего мая две тысячи восьмого года в две тысячи втором году
tr → 2. Dünya Savaşı, 3'üncü → ikinci dünya savaşı üçüncü
zh → 第3，2005年，2005个 → 第三 二零零五年 二千零五个
ja → 2005年 → 二千五年
ko → 3번째로 → 세 번째로
id → ke-3, ke-1 → ketiga pertama
vi → thứ 4 → thứ tư
sl → 3000 → tri tisoč
"""


@pytest.mark.parametrize(("language", "text", "expected"), rows(TELEPHONES) + rows(ABROAD))
def test_the_usual_reading(language, text, expected):
    assert said(text, language) == expected


@pytest.mark.parametrize(
    ("language", "text", "others"),
    [
        ("de", "1", "eins, ein, eine, einen"),
        ("de", "1984 Menschen", "neunzehnhundertvierundachtzig menschen, tausendneunhundertvierundachtzig menschen"),
        ("de", "3. Mai", "dritter mai, dritten mai, dritte mai"),
        ("fr", "1984", "dix neuf cent quatre vingt quatre"),
        ("es", "21", "veintiuno, veintiún, veintiuna"),
        ("ru", "2", "два, две, двух"),
        ("zh", "买2个", "买两个"),
    ],
)
def test_other_languages_have_every_form(language, text, others):
    assert set(others.split(", ")) <= set(readings(text, language))


def letters(text):
    return "".join(filter(str.isalpha, text.replace("ё", "е")))


@pytest.mark.parametrize(
    ("language", "mark", "last"),
    [
        ("de", "{}.", 130), ("fi", "{}.", 130), ("hu", "{}.", 100), ("tr", "{}.", 130), ("nl", "{}e", 130),
        ("id", "ke-{}", 130), ("ru", "{}-й", 130), ("it", "{}º", 100), ("pt", "{}º", 130), ("eo", "{}-a", 130),
    ],
)  # fmt: skip
def test_ordinals_agree_with_num2words(language, mark, last):
    for value in range(1, last + 1):
        found = readings(f"{mark.format(value)} x", language)
        assert letters(num2words(value, lang=language, to="ordinal")) + "x" in map(letters, found), value


@pytest.mark.parametrize("language", sorted(CONVENTIONS))
def test_no_reading_is_of_another_number(language):
    owners = {}
    for value in [*range(42), 100, 101, 110, 200, 1000, 1001, 1005, 1100, 1905, 1950, 2000, 2005, 3000, 4000]:
        for reading in readings(str(value), language):
            assert owners.setdefault(reading, value) == value
