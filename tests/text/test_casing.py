import unicodedata

import numpy as np
import pytest

import lvwfst
from lvwfst.text.casing import CaseMatcher, casing_language, respeller, usual_case

TURKISH_TOKENS = ["<pad>", "|", *"acikmprszçış"]
TURKISH_LINES = ["IŞIK AÇIK", "KAPI AÇIK", "İZMİR SICAK"]


def scores_of(text, tokens):
    columns = [column for letter in text for column in (tokens.index(letter), 0)]
    return np.log(np.where(np.eye(len(tokens))[columns], 0.99, 0.01 / len(tokens))).astype(np.float32)


@pytest.mark.parametrize(
    ("names", "word", "expected"),
    [
        ("Maße Masse", "maße", "Maße"),
        ("Maße Masse", "masse", "Masse"),
        ("Maße Masse", "MASSE", "Masse"),
        ("Maße Masse", "MAẞE", "Maße"),
        ("straße", "STRASSE", "straße"),
        ("STRASSE", "Straße", "STRASSE"),
        ("maße", "masse", None),
        ("kır kir", "KIR", "kır"),
        ("kır kir", "KİR", "kir"),
        ("KIR İZ", "kir", None),
        ("kır", "kir", None),
        ("ışık izmir", "IZMIR", "izmir"),
        ("i was in diyarbakır", "I", "i"),
        ("i was in diyarbakır", "DIYARBAKIR", "diyarbakır"),
        ("istanbul", "İstanbul", "istanbul"),
        ("οδός", "ΟΔΌΣ", "οδός"),
        ("οδός", "ΟΔΟΣ", "οδός"),
        ("πότε ποτέ", "Ποτέ", "ποτέ"),
        ("πότε ποτέ", "ΠΟΤΕ", None),
        ("café", unicodedata.normalize("NFD", "CAFÉ"), "café"),
        ("us US", "US", "US"),
        ("us US", "Us", None),
    ],
)
def test_a_word_finds_its_nearest_twin(names, word, expected):
    assert CaseMatcher(names.split()).get(word) == expected


def test_a_given_language_overrides_the_words():
    assert casing_language(["kir"]) is None and "KIR" in CaseMatcher(["kir"])
    assert "KIR" not in CaseMatcher(["kir"], "tr-TR")
    assert usual_case(["ev"], "tur")("IRMAK") == "ırmak"


def test_new_words_take_the_case_by_the_vocabularys_rules():
    assert respeller(["İZMİR", "KAPI"])("bilgi") == "BİLGİ"
    assert respeller(["GROß", "UND"])("maße") == "MAßE"
    assert lvwfst.LanguageModel.train(["IŞIK İZMİR"], case="lower").vocabulary[2:] == ["izmir", "ışık"]


@pytest.mark.parametrize("has_lexicon", [False, True])
def test_turkish_capitals_are_spelled_in_small_tokens(has_lexicon):
    lexicon = {word: [" ".join(word)] for word in ("ışık", "açık", "izmir", "sıcak", "kapı")} if has_lexicon else None
    graph = lvwfst.compile_graph(
        tokens=TURKISH_TOKENS, lexicon=lexicon, lm=lvwfst.LanguageModel.train(TURKISH_LINES, 2)
    )
    assert not graph.missing_words
    decoder = lvwfst.Decoder(graph)
    assert decoder.decode_scores(scores_of("izmir|sıcak", TURKISH_TOKENS)).text == "İZMİR SICAK"
    assert graph.data.words.labels_of(["ışık", "işik"]).astype(bool).tolist() == [True, False]


def test_an_unknown_turkish_word_takes_the_lms_case():
    graph = lvwfst.compile_graph(tokens=TURKISH_TOKENS, lm=lvwfst.LanguageModel.train(TURKISH_LINES, 2))
    assert lvwfst.Decoder(graph).decode_scores(scores_of("çiriş|açık", TURKISH_TOKENS)).text == "ÇİRİŞ AÇIK"


def test_german_words_keep_their_own_pronunciations():
    tokens = ["<pad>", "|", *"dimasəA"]
    lexicon = {"die": ["d i"], "Maße": ["m A s ə"], "Masse": ["m a s ə"]}
    graph = lvwfst.compile_graph(
        tokens=tokens, lexicon=lexicon, lm=lvwfst.LanguageModel.train(["die masse", "die maße"], 2)
    )
    found = [lvwfst.Decoder(graph).decode_scores(scores_of(said, tokens)).text for said in ("di|mAsə", "di|masə")]
    assert found == ["die maße", "die masse"]


@pytest.mark.parametrize(
    ("reference", "hypothesis", "wer"),
    [
        ("IŞIK İZMİR", "ışık izmir", 0),
        ("KIR İZMİR", "kir izmir", 50),
        ("die Maße", "die Masse", 50),
        ("DIE STRASSE", "die straße", 0),
        ("I SAW DIYARBAKIR", "i saw diyarbakır", 0),
        ("Η ΟΔΟΣ", "η οδός", 0),
    ],
)
def test_scoring_ignores_case_and_nothing_else(reference, hypothesis, wer):
    assert lvwfst.score([reference], [hypothesis]).wer == wer
    assert lvwfst.score([hypothesis], [reference], biasing=hypothesis.split()).b_wer == wer
