import random
import textwrap
import unicodedata
from concurrent.futures import ThreadPoolExecutor

import pytest
from unicode_rbnf import RbnfEngine

from lvwfst import Error
from lvwfst.text.languages import TELLING_WORDS, language_name, language_of
from lvwfst.text.lines import passages
from lvwfst.text.normalizer import Normalizer


def said(text, *arguments, **options):
    normalizer = Normalizer(*arguments, **options)
    return " | ".join(line for passage in passages(text.splitlines()) for line in normalizer.spoken_lines(passage))


ENGLISH = """
0, 7, 101, 1,234,567 → zero seven one hundred one one million two hundred thirty four thousand five hundred sixty seven
-3.05 and .5 and −2 → minus three point zero five and point five and minus two
007 and 5551234 and 2000000 → zero zero seven and five five five one two three four and two million
in 1066, 1905, 2005 and 2024 → in ten sixty six nineteen oh five two thousand five and twenty twenty four
1234 cats, 1999 kg → one thousand two hundred thirty four cats one thousand nine hundred ninety nine kilograms
the 1960s, '80s and 1914–18 → the nineteen sixties eighties and nineteen fourteen to eighteen
1st 22nd 100th → first twenty second one hundredth
$1, $5.50, £0.99, 50¢ → one dollar five dollars fifty cents ninety nine pence fifty cents
$1.5 million or €20k → one point five million dollars or twenty thousand euros
5 €, $ 7, $5-$10, $9/month → five euros seven dollars five to ten dollars nine dollars per month
3:05 p.m., 10:00, 15:00, 7 AM, 9am-5pm → three oh five p m ten o'clock fifteen hundred seven a m nine a m to five p m
12.5% of 5-10 % → twelve point five percent of five to ten percent
May 3, 2020 or 3 May or Jan. 5th → may third twenty twenty or the third of may or january fifth
you may 3 times → you may three times
2024-03-05, 25/12/1999 → march fifth twenty twenty four december twenty fifth nineteen ninety nine
3/4, 1 1/2, 2¾, 24/7 → three quarters one and a half two and three quarters twenty four seven
1 kg, 6 ft, 20°C, 5mg/kg → one kilogram six feet twenty degrees celsius five milligrams per kilogram
54 ℃, 12 ㎡, № 7, \x1b[32mgreen\x1b[0m → fifty four degrees celsius twelve square meters number seven green
a 5-year-old's 10-km run → a five year old's ten kilometer run
(555) 123-4567 → five five five one two three four five six seven
B12, COVID-19, v2.0.1 → b twelve covid nineteen v two point zero point one
R&D, C++, C#, #1, 2+2=4, 5 * 3 → r and d c plus plus c sharp number one two plus two equals four five times three
<j.doe@example.com>, www.a.org/b → j dot doe at example dot com w w w dot a dot org slash b
“Don’t,” said James’s—well—dogs' vet → don't said james's well dogs vet
The FBI's DVDs, NASA, the U.S. army → the f b i's d v d's nasa the u s army
I said STOP, NOT go, to MCLEISH → i said stop not go to mcleish
HE SAW THE BBC AT MR LEE'S → he saw the bbc at mister lee's
Henry VIII, World War I, Chapter IV, Malcolm X → henry the eighth world war one chapter four malcolm x
the book I read, said Mary I think → the book i read said mary i think
Dr. Lee of St. Louis lives on Oak Dr. near 5th St. → doctor lee of saint louis lives on oak drive near fifth street
Mrs. Lee vs. No. 5, e.g. tea etc. → missus lee versus number five for example tea et cetera
<unk>, [noise] ++UM++ to $contact_name. → <unk> [noise] ++UM++ to $contact_name
ﬁne co\u00adoperation ５ 😀 _very_ ₿ → fine cooperation five very ₿
It ended. So did I. Mary left! Why? → it ended | so did i | mary left | why
"Why?" he asked. Wait... what? Well… No. → why he asked | wait what | well | no
John F. Kennedy left at 5 p.m. Monday. → john f kennedy left at five p m monday
Try plan B. Then leave at 5 p.m. We will. → try plan b | then leave at five p m | we will
I said no. Go to Main St. It is near. → i said no | go to main street | it is near
"""


@pytest.mark.parametrize(("text", "expected"), [line.split(" → ") for line in ENGLISH.strip().splitlines()])
def test_english(text, expected):
    assert said(text) == expected


@pytest.mark.parametrize(
    ("language", "text", "expected"),
    [
        ("deu", "Die Maße: 1.021,5 €. Z.B. -3!", "die maße eintausendeinundzwanzig komma fünf € | z b minus drei"),
        ("fr-FR", "L’an 1 000, soit 21.", "l'an mille soit vingt et un"),
        ("tur", "IŞIK İzmir'de 25", "ışık izmir'de yirmi beş"),
        ("pl", "3,05", "trzy przecinek zero pięć"),
        ("zh", "我有25个苹果，3.5元。你好！", "我有二十五个苹果 三点五元 | 你好"),
        ("ja", "「コーヒー」を3杯。", "コーヒー を三杯"),
        ("hi", "नमस्ते दुनिया १२। ठीक", "नमस्ते दुनिया बारह | ठीक"),
        ("th", "สวัสดีครับ", "สวัสดีครับ"),
        ("fa", "می\u200cروم؟", "می\u200cروم"),
        (None, "B12 is 3.5, -5 or 5%. NVDA", "b12 is 3.5 -5 or 5 % | nvda"),
    ],
)
def test_other_languages(language, text, expected):
    assert said(text, language) == expected


def test_an_unknown_language_is_refused():
    with pytest.raises(Error, match="language='klingon': there are no number words"):
        Normalizer("klingon")


@pytest.mark.parametrize("language", TELLING_WORDS)
def test_a_lexicon_tells_its_language(language):
    engine = RbnfEngine.for_language(language_name(language))
    words = {engine.format_number(number).text for number in range(21)} | {TELLING_WORDS[language].split()[-1]}
    assert language_of(words | {"the", "and", "two"}) == language


def test_a_lexicon_may_not_tell_its_language():
    assert [language_of(words.split()) for words in ("", "FIVE MINUTES", "licht an aus")] == ["en", "en", None]


@pytest.mark.parametrize(
    ("known", "text", "expected"),
    [
        ("c++ r2d2 follow-up 'em don't", "(c++), “r2d2” follow-up: ’em don’t.", "c++ r2d2 follow-up 'em don't"),
        ("c++ follow-up NASA nvda", "C++ Follow-up Nasa NVDA", "c++ follow-up NASA nvda"),
        ("5 kg", "5 kg, 6 kg", "5 kg six kg"),
        ("mg milligrams am a m", "6 mg at 7 am, I am", "six milligrams at seven a m i am"),
        ("dr doctor etc et cetera", "Dr. Who, dr Who, etc.", "doctor who dr who et cetera"),
        ("mr", "Mr. Lee", "mr lee"),
        ("dr. doctor", "see dr. Lee", "see dr. lee"),
        ("GO FIVE <unk>", "go 5 miles, Ng", "GO FIVE MILES NG"),
        ("e-mail", "E-mail/fax-line", "e-mail fax line"),
    ],
)
def test_known_words_are_left_alone(known, text, expected):
    assert said(text, "en", known.split()) == expected


def test_a_phrase_keeps_what_is_known_in_any_case():
    normalizer = Normalizer("en", ["mr.", "mister", "ada", "am"])
    found = [normalizer.words(text, is_phrase=True) for text in ("Mr. ADA", "Ada Byron", " Mr. Ada, 7 am ")]
    assert found == [["Mr.", "ADA"], ["Ada", "byron"], ["Mr.", "ada", "seven", "am"]]


def test_case_can_be_kept():
    assert said("Ada paid McCoy $2. HE HAD 10", keep_case=True) == "Ada paid McCoy two dollars | HE HAD TEN"


def test_each_word_has_its_place():
    text = unicodedata.normalize("NFD", '"Café," he said:\r\n$5 for well-read B12.')
    found = [
        (word, unicodedata.normalize("NFC", text[start:end]))
        for start, end, readings in Normalizer().readings(text)
        for word in readings[0]
    ]
    words = ["café", "he", "said", "five", "dollars", "for", "well", "read", "b", "twelve"]
    assert found == list(zip(words, ["Café", "he", "said", "$5", "$5", "for", "well", "read", "B", "12"], strict=True))


PROSE = (
    "When the train from St. Louis came in at 3:15, nobody but Mr. Hale and his daughter Ann was waiting for it. They "
    "had walked 12 miles since May 3, and Ann had carried the bag for most of the way to Denver and back. Was it worth "
    "it? The conductor, who had seen a great many such people in Kansas and Nebraska, did not think so."
)


@pytest.mark.parametrize("width", range(45, 121, 3))
def test_wrapping_changes_no_sentence(width):
    assert said(textwrap.fill(PROSE, width)) == said(PROSE) and said(PROSE).count("|") == 3


@pytest.mark.parametrize(
    "lines",
    [
        ["turn on the lights in the kitchen and in the hall", "call the dr.", "stop"],
        ["Set a timer for five minutes", "Yes, please", "What time is it?"],
        ["Turn on all the lights in the kitchen and the hall", "Dim the others."],
        ["I went home after the long meeting in the town hall", "and then I slept"],
        ["THE FIRST LINE OF A TRANSCRIPT THAT IS RATHER LONG", "AND THE SECOND."],
        ["A heading that is long enough to fill the whole line", "", "then some text."],
    ],
)
def test_one_sentence_a_line_stays_so(lines):
    assert said("\n".join(lines)).count("|") + 1 == len(list(filter(None, lines)))


PIECES = (
    "a I the The STOP NVDA FBI DR Dr St st Mr etc No May Jan Henry Chapter War IV V ß İ ı é 好 am pm kg m million s "
    "<unk> [x] $x www com 0 1 5 12 555 2024 ½ ² . . , , ' ’ \" - - – — / : ! ? … ( ) $ € % & + # @ _ * ~ <"
    " \u0301 \u00ad"
)


def random_text(generator):
    pieces = generator.choices(PIECES.split(" "), k=generator.randint(1, 12))
    return "".join(piece + generator.choice(["", "", " ", " ", " ", "\n"]) for piece in pieces)


@pytest.mark.parametrize("seed", range(40))
def test_normalizing_twice_is_the_same_as_once(seed):
    generator = random.Random(seed)
    texts = [random_text(generator) for _ in range(150)]
    in_case = generator.choice([str, str.lower, str.upper])
    known = generator.sample(in_case(" ".join(texts)).split(), generator.choice([0, 20, 200]))
    normalizer = Normalizer(generator.choice(["en", "en", "en", "de", "tr", "zh", None]), known, seed % 3 == 0)
    for text in texts:
        for is_phrase in (False, True):
            words = normalizer.words(text, is_phrase)
            assert normalizer.words(" ".join(words), is_phrase) == words == " ".join(words).split(), text
            phrases = normalizer.readings(text, is_phrase)
            assert all(0 <= phrase.start < phrase.end <= len(text) for phrase in phrases), text
            assert [phrase.start for phrase in phrases] == sorted(phrase.start for phrase in phrases), text


@pytest.mark.parametrize("unit", ["9", "1,", "1-", "a.", "a-", "<", "$", "A ", "好1", "1 ", "'s", ".", "a@", "Ab\n"])
def test_endless_tokens_and_lines_lose_nothing(unit):
    words = Normalizer().words(unit * 5000 + " end")
    assert words[-1] == "end" and (len(words) > 1) == (unit not in "<.")


def test_threads_may_share_one():
    texts = [random_text(random.Random(seed)) for seed in range(300)]
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(Normalizer().words, texts)) == [Normalizer().words(text) for text in texts]
