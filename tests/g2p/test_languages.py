"""Any script and phone set, and words as users write them."""

import pickle
import random
import unicodedata
from concurrent.futures import ThreadPoolExecutor

import pytest

from lvwfst import Error, G2p, Lexicon
from tests.g2p.languages import best, georgian, syllabic


def letter_by_letter(words):
    return G2p.train({word: [" ".join(word)] for word in words.split()})


def share_right(lexicon, held_out=100):
    entries = list(lexicon.items())
    guesses = best(G2p.train(dict(entries[held_out:])), dict(entries[:held_out]))
    return sum(guesses.get(word) == variants for word, variants in entries[:held_out]) / held_out


def test_a_regular_language_is_learnt():
    assert share_right(georgian(700)) == 1


def test_han_characters_have_several_phones_each():
    rng = random.Random(0)
    readings = {
        chr(0x4E00 + at): " ".join(rng.sample(["b", "d", "zh", "sh", "i", "u", "a1", "a4", "e2", "ng"], 1 + at % 4))
        for at in range(60)
    }
    assert share_right(syllabic(readings, 900)) >= 0.98


def test_hangul_syllables_that_the_lexicon_lacks_are_read_by_their_jamo():
    g2p = G2p.train(
        {"가": "k a", "나": "n a", "고": "k o", "간": "k a n", "몬": "m o n", "미": "m i", "나무": "n a m u"}
    )
    assert best(g2p, ["논기", "뿌"]) == {"논기": ["n o n k i"]}


def test_it_learns_english_from_a_sample():
    english = Lexicon.load("en-us")
    words = random.Random(0).sample(sorted(english), 11000)
    guesses = best(G2p.train({word: english[word] for word in words[1000:]}), words[:1000])
    assert sum(guesses[word][0] in english[word] for word in words[:1000]) > 540


@pytest.mark.parametrize(
    ("known", "word", "phones"),
    [
        ("strasse boren", "STRAßE", "s t r a s s e"),
        ("strasse boren", "Sørén", "s o r e n"),
        ("strasse boren", unicodedata.normalize("NFD", "Børèn"), "b o r e n"),
        ("strasse boren", "O’Bre-an.", "o b r e a n"),
        ("straße été", unicodedata.normalize("NFD", "SÉẞ"), "s é ß"),
        ("STRASSE BOREN", "roße", "R O S S E"),
        ("Haus Maus am", "SAum", "s a u m"),
        ("fine sea", "ﬁnæ", "f i n a e"),
        ("mẹ me ma", "mệ", "m ẹ"),
        ("ılık izmir kız", "KIZİ", "k ı z i"),
        ("ILIK İZMİR KIZ", "kızi", "K I Z İ"),
        ("kiss miss", "İKI", "i k i"),
        ("σοφία νέα", "ΣΟΦΟΣ", "σ ο φ ο σ"),
        ("שלום", "שָׁלוֹם", "ש ל ו ם"),
        ("kaTab taHat baHaT hat", "Tah", "T a h"),
        ("ni3 hao3 ma1", "mi1", "m i 1"),
    ],
)
def test_unseen_letters_are_read_as_the_nearest_known_ones(known, word, phones):
    assert best(letter_by_letter(known), [word]) == {word: [phones]}


def test_words_that_cannot_be_read_get_no_guess_and_one_warning(caplog):
    g2p = letter_by_letter("at tap pat map mp3 <unk> [NOISE] ++UH++ !SIL कम a-t")
    assert g2p.phones == (*"-ampt", *"कम")
    unreadable = ["3", "mp3", "at&t", "tax", "кот", "[tap]", "-", "कि", "a" * 101, "\udc80", "a\0"]
    assert list(g2p.apply(["a" * 100, *unreadable, "tam", "tam"])) == ["a" * 100, "tam"]
    assert len(caplog.messages) == 1 and "11 of 13 words: '3', 'mp3'" in caplog.text
    assert g2p.apply(unreadable, warn=False) == g2p.apply([]) == {} and len(caplog.messages) == 1


def test_a_word_of_silent_letters_gets_no_empty_guess():
    g2p = G2p.train(georgian(300))
    assert list(g2p.apply(["ჸ", "ჸა"], 5)) == ["ჸა"]


def test_kaldi_marks_of_place_are_always_right():
    g2p = G2p.train({"cat": "K_B AE_I T_E", "tab": "T_B AE_I B_E", "a": "AE_S", "!SIL": "SIL_S"})
    assert best(g2p, ["act", "b"]) == {"act": ["AE_B K_I T_E"], "b": ["B_S"]}
    assert len(g2p.phones) == 16 and "K_I" in g2p.phones


def test_odd_entries_do_not_spoil_the_rest():
    odd = {"მ": [" ".join(["m"] * 11)], "ა" * 5000: ["o"], "ტრ" * 50: ["x"], "ო" * 20: [" ".join(map(str, range(200)))]}
    assert share_right(georgian(700) | odd) >= 0.98
    with pytest.raises(Error, match="no entry to learn"):
        G2p.train({"<unk>": "SPN", "[noise]": "NSN"})


def test_the_same_entries_give_the_same_bytes():
    lexicon = georgian(300)
    one, other = G2p.train(lexicon), G2p.train(Lexicon(dict(reversed(lexicon.items()))) | lexicon)
    assert one.to_bytes().tobytes() == other.to_bytes().tobytes()


def test_threads_and_pickles_guess_alike():
    g2p, words = G2p.train(georgian(300)), list(georgian(1500, seed=1))
    with ThreadPoolExecutor(3) as pool:
        results = list(pool.map(lambda one: one.apply(words, 2), [g2p, g2p, pickle.loads(pickle.dumps(g2p))]))
    assert list(results[0]) == words and results[0] == results[1] == results[2]


@pytest.mark.parametrize(
    "call",
    [
        lambda g2p: g2p.apply(["at"], 0),
        lambda g2p: g2p.apply(["at"], 101),
        lambda g2p: g2p.apply([1]),
        lambda g2p: g2p.apply(None),
        lambda g2p: g2p.apply("no such file"),
        lambda g2p: g2p.save(None),
        lambda g2p: G2p.load(3),
        lambda g2p: G2p.from_bytes("text"),
        lambda g2p: G2p.train(["at"]),
        lambda g2p: G2p.train({"at": "A T"}, order=1),
    ],
)
def test_wrong_arguments_are_errors(call):
    with pytest.raises(Error):
        call(letter_by_letter("at"))
