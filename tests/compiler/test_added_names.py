"""Names in lists that may also give phones, and lexicon entries of several words."""

import pytest

from lvwfst import Error, LanguageModel, compile_graph
from lvwfst.biasing.pronouncer import Pronouncer, pronounce
from tests.formats.checks import written

VOWELS = ["AA", "AE", "AH", "AO", "AY", "EH", "ER", "EY", "IH", "IY", "OW", "UW"]
PHONES = [*VOWELS, "HH", "JH", "NG", "SH", *"BDGKLMNRSTWYZ"]
LETTERS = ["<blk>", "|", *"ABCDEFGHIJKLMNOPQRSTUVWXYZ"]
LEXICON = {
    "new": "N UW",
    "cork": "K AO R K",
    "yes": "Y EH S",
    "d": "D IY",
    "z": "Z IY",
    "jay": "JH EY",
    "city": "S IH T IY",
    "oh": "OW",
    "bush": "B UW SH",
    "andrew": "AE N D R UW",
    "er": "ER",
    "sing": "S IH NG",
    "dog": "D AO G",
    "hat": "HH AE T",
    "lot": "L AA T",
}
LM = LanguageModel.train(["new city", "yes"])


def with_phones(**options):
    return compile_graph(tokens=["<blk>", *PHONES], **{"lexicon": LEXICON, "lm": LM} | options)


def with_letters(**options):
    return compile_graph(tokens=LETTERS, lm=LM, closed_vocabulary=True, **options)


def said(graph, word):
    variants = pronounce(graph.data, [word])[word].variants
    return {" ".join(graph.data.units.names[phone] for phone in phones) for phones in variants}


@pytest.mark.parametrize("compiled", [with_phones, with_letters])
@pytest.mark.parametrize(
    "name",
    ["Sitty D", "sitty d", "City ER", "Andrew Ng", "Jay Z", "Bush G W", "Andrew D Cork", "City ER 5", "Sitty B 12"],
)
def test_the_end_of_a_name_is_never_its_phones(compiled, name, tmp_path):
    first = name.split()[0]
    expected = said(compiled(add_words=[first]), first.lower() if first == "City" else first)
    other = "zork Z O R K" if compiled is with_letters else "zork Z AO R K"
    for given in ([name, other], written(tmp_path / "names.txt", name)):
        graph = compiled(add_words=given)
        (word,) = (word for word in graph.words if word.lower() == first.lower())
        assert said(graph, word) == expected


@pytest.mark.parametrize(
    ("compiled", "line", "phones"),
    [
        (with_phones, "zork Z AO R K", "Z AO R K"),
        (with_phones, "zork z ao1 r k", "Z AO R K"),
        (with_phones, "Leigh L EY", "L EY"),
        (with_phones, "oh OW", "OW"),
        (with_phones, "Eaux\tOW", "OW"),
        (with_phones, "Eaux 0.5 OW", "OW"),
        (with_phones, "[noise] SH", "SH"),
        (with_letters, "ok O K A Y", "O K A Y"),
        (with_letters, "Xavier Z A V I E R", "Z A V I E R"),
        (with_letters, "Nguyen\tW I N", "W I N"),
    ],
)
def test_ways_to_give_phones(compiled, line, phones):
    assert phones in said(compiled(add_words=["Sitty D", line]), line.split()[0])


def test_a_line_that_is_open_to_both_readings_is_refused():
    with pytest.raises(Error, match=r"add_words:2: 'W I N' may be the phones of 'Nguyen'.*a tab"):
        with_letters(add_words=["Sitty", "Nguyen W I N"])


@pytest.mark.parametrize("line", ["zork Z AO R KX", "zork z ɔ ɹ k", "zork\tZZ"])
def test_a_mistake_in_phones_makes_no_name(line):
    with pytest.raises(Error, match="which the model lacks"):
        with_phones(add_words=[line])


@pytest.mark.parametrize("given", [["New York\tN Y UW Y AO R K"], {"New York": "N Y UW Y AO R K"}], ids=str)
def test_the_words_of_a_name_share_its_phones(given):
    graph = with_phones(add_words=given)
    assert said(graph, "York") == {"Y AO R K"}
    assert said(graph, "new") == {"N UW", "N Y UW"}
    assert not any(" " in word for word in graph.words)


def test_a_lexicons_phrases_serve_a_language_whose_words_have_no_spaces():
    lexicon = LEXICON | {"new york": "N Y UW Y AO R K", "hot dog": "HH AA T D AA G"}
    graph = with_phones(lexicon=lexicon, lm=LanguageModel.train(["new york", "hot dog", "new_york"]))
    assert [said(graph, word) for word in ("new", "york", "hot", "dog", "new_york")] == [
        {"N UW"},
        {"Y AO R K"},
        {"HH AA T"},
        {"D AO G"},
        {"N Y UW Y AO R K"},
    ]


def test_ipa_is_cut_into_the_models_phones(tmp_path):
    lexicon = written(tmp_path / "ipa.txt", "chime\t/ˈtʃaɪm/\n")
    tokens = ["<blk>", "tʃ", "aɪ", "m", "t"]
    graph = compile_graph(tokens=tokens, lexicon=lexicon, grammar=["chime time"], add_words=["time /taɪm/"])
    assert said(graph, "chime") == {"tʃ aɪ m"}
    assert said(graph, "time") == {"t aɪ m"}


def test_an_initial_is_a_word_in_the_lms_letter_case():
    assert {"Malcolm", "x"} <= set(with_letters(add_words=["Malcolm X"]).words)


@pytest.mark.parametrize("name", ["Cork R R", "cork r k", "new york n y"])
def test_consonants_alone_are_initials(name):
    assert said(with_phones(add_words=[name]), name.split()[0]) <= {"K AO R K", "N UW"}


def test_pronunciations_for_a_decoder_are_read_alike(tmp_path):
    path = written(tmp_path / "own.txt", "New York\tN Y UW Y AO R K\nzork\n")
    own = Pronouncer(with_phones().data, path).own
    assert dict(own) == {"New": ["N Y UW", "N UW"], "York": ["Y AO R K"]}
    with pytest.raises(Error, match="'D' may be the phones of 'City'"):
        Pronouncer(with_phones().data, written(path, "City D\n"))
