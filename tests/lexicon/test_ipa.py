"""Lexicons whose IPA has no spaces between the phones."""

import random

import pytest

from lvwfst import G2p, Lexicon
from lvwfst.lexicon.reading import cut_to_fit, read_lexicon
from tests.formats.checks import refusal, written

PHONES = ["k", "s", "m", "a", "e", "ɾ", "t͡ʃ", "pʰ", "aː", "ɛ̃", "n̩", "kʼ", "t̪ʰ", "ᵐb"]


@pytest.fixture
def load(tmp_path):
    return lambda text, name="words.txt": Lexicon.load(written(tmp_path / name, text))


@pytest.mark.parametrize("form", ["{}\t/{}/", "{}\t[{}]", "{}\t{}", "{} /{}/", "{} {}", "{},/{}/", "{}\t0.5\t/{}/"])
def test_joined_phones_are_parted_again(load, form):
    rng = random.Random(0)
    expected = {f"w{number}": rng.choices(PHONES, k=rng.randint(1, 8)) for number in range(100)}
    marked = {word: "".join(rng.choice(["", "", "ˈ", "."]) + one for one in own) for word, own in expected.items()}
    text = "\n".join(form.format(*row) for row in marked.items())
    assert dict(load(text, "words.csv" if "," in form else "words.txt")) == {
        word: [" ".join(own)] for word, own in expected.items()
    }


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("/ˈiðɚ/, /ˈaɪðɚ/", ["i ð ɚ", "a ɪ ð ɚ"]),
        ("/ˈiðɚ, ˈaɪðɚ/", ["i ð ɚ", "a ɪ ð ɚ"]),
        ("ˈiːðəɹ, ˈaɪðɚ", ["iː ð ə ɹ", "a ɪ ð ɚ"]),
        ("/bʌt(ə)n/", ["b ʌ t ə n", "b ʌ t n"]),
        ("/lin˧ˀ˥ kɤ˦˨/", ["l i n ˧ˀ˥ k ɤ ˦˨"]),
        ("/ma³⁵.ta55/", ["m a ³⁵ t a 55"]),
        ("/'si:.am/, //", ["s iː a m"]),
        ("/d\u200dʒˈe\u200dɪ/", ["d͡ʒ e͡ɪ"]),
        ("/t aɪ m/", ["t aɪ m"]),
    ],
)
def test_marks(load, text, expected):
    assert load(f"some words\t{text}\n")["some words"] == expected


def test_lines_with_their_phones_apart_may_stand_among_them(load):
    lexicon = load("casa\t/ˈkasa/\nla mesa /la ˈmesa/\ncama\t/ˈkama/\nhay\taɪ ə\n<unk>\t[spn]\n")
    assert dict(lexicon) == {
        "casa": ["k a s a"],
        "la mesa": ["l a m e s a"],
        "cama": ["k a m a"],
        "hay": ["aɪ ə"],
        "<unk>": ["[spn]"],
    }


@pytest.mark.parametrize(
    "text",
    [
        "YES Y\nNO N",
        "one w_one\ntwo w_two",
        "yes yes\nno no",
        "eye aɪ\nowe oʊ\nah ɑː\nch t͡ʃ",
        "妈 ma1\n天 tian1",
        "妈 ma˥\n天 tʰjɛn˥",
        "um [FILLER]\nuh [FILLER]",
        "/ /\nab a b",
    ],
)
def test_pronunciations_of_one_phone_stay(load, text):
    assert [f"{word} {phones}" for word, (phones,) in load(text).items()] == text.split("\n")


def test_a_transcription_with_other_text_is_refused(tmp_path):
    path = written(tmp_path / "words.txt", "casa\t/kasa/\nmesa\t/mesa/ noun\ncama\t/kama/\n")
    assert "only transcriptions" in refusal(read_lexicon, path, 2)


@pytest.mark.parametrize(
    ("text", "phones", "expected"),
    [
        ("/ˈtʃaɪm/", "t ʃ tʃ a ɪ aɪ m", "tʃ aɪ m"),
        ("/ˈtʃaɪm/", "t͡ʃ a ɪ m", "t͡ʃ a ɪ m"),
        ("/t͡ʃiːg/", "t ʃ i ː ɡ", "t ʃ i ː ɡ"),
        ("/nʌt.ʃɛl/", "n ʌ t ʃ tʃ ɛ l", "n ʌ t ʃ ɛ l"),
        ("/ˈkasa/", "k a ˈa s", "k ˈa s a"),
        ("/ˈkasa/", "k a ˈ s", "ˈ k a s a"),
        ("/tʃʰa/", "t tʃ ʃʰ a", "t ʃʰ a"),
        ("/ma˧˥/", "m a", "m a"),
        ("/ma˧˥/", "m a a˧˥", "m a˧˥"),
        ("/sɛːt/", "s ɛ t", "s ɛː t"),
        ("t͡ʃ aɪ m", "tʃ a ɪ m", "tʃ a ɪ m"),
        ("ˈ m a ˧˥", "m a", "m a"),
        ("m a ː", "m a", "m a ː"),
        ("san˥ fən˥", "s a n f ə ˥", "s a n ˥ f ə n ˥"),
    ],
)
def test_the_cut_fits_a_models_phones(load, text, phones, expected):
    joined = Lexicon({"m": "m"}) | load(f"word\t{text}\n")
    assert " ".join(list(cut_to_fit(joined.data, phones.split()).entries())[1][1]) == expected


@pytest.mark.parametrize("form", ["{}\t/ˈ{}/", "{}\t{}"])
def test_g2p_learns_from_it(load, form):
    words = [a + b + c + d for a in "cms" for b in "ae" for c in "cms" for d in "ae"]
    lexicon = load("\n".join(form.format(word, word.replace("c", "k")) for word in words if word != "casa"))
    assert G2p.train(lexicon).apply(["casa"])["casa"][0].phones == ("k", "a", "s", "a")
