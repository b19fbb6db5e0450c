"""Written text and words that the lexicon lacks, on a model of phones."""

import itertools
import logging
import math
from pathlib import Path

import numpy as np
import pytest

import lvwfst
from lvwfst import Decoder, Error, G2p, Graph, LanguageModel, compile_graph
from lvwfst.lexicon.guessed_words import write_guesses
from tests.cli.workplace import refused, run
from tests.model_files import LETTERS, scores_of, spelled, write

# A made-up language in which each letter has one sound
SOUNDS = {"k": "K", "m": "M", "t": "T", "s": "S", "a": "AA", "i": "IY", "u": "UW"}
TOKENS = ["<blk>", *SOUNDS.values()]
SYLLABLES = ["".join(pair) for pair in itertools.product("kmts", "aiu")]


def sounds(word):
    return " ".join(SOUNDS[letter] for letter in word)


LEXICON = {word: [sounds(word)] for word in map("".join, itertools.product(SYLLABLES, repeat=2))} | {"ki": ["T UW"]}


def said(text):
    return scores_of([token for phone in sounds(text.replace(" ", "")).split() for token in (phone, "_")], TOKENS)


def compiled(**options):
    language = {} if "grammar" in options else {"lm": LanguageModel.train(["kami tasu", "tasu mimisu kami"], order=2)}
    return compile_graph(tokens=TOKENS, lexicon=LEXICON, **language | options)


def test_the_words_that_a_user_brings_are_guessed_and_the_lms_own_on_request(caplog):
    graph = compiled(add_words=["sakuta", "tiku"], adapt=["kami tumaki", "tasu kami"])
    assert {word: next(iter(own)) for word, own in graph.guessed_words.items()} == {
        one: sounds(one) for one in ("tumaki", "sakuta")
    }
    assert graph.missing_words == ["mimisu"] and "lacks 2 words, whose phones were guessed: 'tumaki T UW" in caplog.text
    assert Decoder(graph).decode_scores(said("sakuta tumaki")).text == "sakuta tumaki"
    assert list(compiled(adapt=["kami mimisu"]).guessed_words) == list(compiled(g2p="all").guessed_words) == ["mimisu"]
    assert compiled(add_words=["sakuta"], g2p="off").missing_words == ["mimisu", "sakuta"]


def test_guesses_that_are_read_back_cost_what_they_did(tmp_path):
    lexicon = LEXICON | {f"ku{word}": [f"S UW {sounds(word)}"] for word in SYLLABLES[::2]}
    graph = compile_graph(tokens=TOKENS, lexicon=lexicon, grammar=["kukuku"])
    write_guesses(tmp_path / "guessed.txt", graph.guessed_words)
    again = compile_graph(tokens=TOKENS, lexicon=lexicon, grammar=["kukuku"], add_words=tmp_path / "guessed.txt")
    assert len(graph.guessed_words["kukuku"]) > 1 and not again.guessed_words
    assert again.data.lexicon.costs == pytest.approx(graph.data.lexicon.costs, abs=1e-3)


def test_a_grammars_words_are_guessed_unless_that_is_off_or_cannot_be_done():
    assert list(compiled(grammar=["kami sakuta"]).guessed_words) == ["sakuta"]
    for options in ({"grammar": ["kami sakuta"], "g2p": "off"}, {"grammar": ["kami жук"]}):
        with pytest.raises(Error, match="no pronunciation for"):
            compiled(**options)


def test_a_graph_keeps_its_whole_lexicon_its_added_words_and_a_given_model(tmp_path):
    swapped = G2p.train({word: [sounds(word).replace("K", "S")] for word in LEXICON})
    options = {"grammar": ["kami $x"], "slots": ["x"], "add_words": {"zz": ["M M"]}, "g2p_model": swapped}
    compiled(**options).save(tmp_path / "graph")
    Graph.load(tmp_path / "graph").verify()
    decoder = Decoder(tmp_path / "graph", slots={"x": ["ki", "zz", "makuki", "masuta"]})
    heard = {text: decoder.decode_scores(said(f"kami {text}")).slots["x"] for text in ("tu", "mm", "masusi")}
    assert heard == {"tu": ["ki"], "mm": ["zz"], "masusi": ["makuki"]}


def test_a_g2p_model_must_fit():
    with pytest.raises(Error, match="uses the phone 'ZH'"):
        compiled(g2p_model=G2p.train({"ja": ["ZH AA"]}))
    with pytest.raises(Error, match="needs no G2P"):
        compile_graph(tokens=LETTERS, grammar=["a"], g2p_model=G2p.train(LEXICON))


def test_a_hotword_is_guessed_written_down_and_corrected(tmp_path, caplog):
    graph, file = compiled(), tmp_path / "phones.txt"
    assert Decoder(graph).decode_scores(said("kami sakuta")).text != "kami sakuta"
    with caplog.at_level(logging.INFO):
        decoder = Decoder(graph, pronunciations=file)
        assert decoder.decode_scores(said("kami sakuta"), hotwords=["Sakuta!"]).text == "kami sakuta"
    assert "'sakuta S AA K UW T AA'" in caplog.text and file.read_text().startswith("sakuta S AA K UW T AA\n")
    write(file, "sakuta S IY K UW\n")
    corrected = Decoder(graph, pronunciations=file, hotwords=["sakuta", "mumumu"])
    assert corrected.decode_scores(said("siku kami")).text == "sakuta kami"
    assert file.read_text().startswith("sakuta S IY K UW\nmumumu M UW M UW M UW\n")


def test_very_many_added_hotwords_earn_less_each():
    names = [first + second for first in LEXICON for second in SYLLABLES[:7] if len(first) == 4]
    decoder, scores = Decoder(compiled(add_words=names), hotword_weight=1), said(names[0])
    plain, few, many = (decoder.decode_scores(scores, hotwords=names[:size]).cost for size in (0, 100, 1000))
    assert (plain - few, plain - many) == pytest.approx((6, 3), abs=0.02)


def test_a_file_of_pronunciations_keeps_its_encoding_and_is_checked(tmp_path):
    (file := tmp_path / "phones.txt").write_bytes("süd S UW\nsakuta\n".encode("latin-1"))
    Decoder(compiled(), pronunciations=file, encoding="latin-1", hotwords=["süd", "sakuta"])
    assert file.read_text("latin-1").startswith("süd S UW\nsakuta\nsakuta S AA K UW T AA\n")
    with pytest.raises(Error, match=r"phones\.txt:1: 'sakuta' uses the phone 'sah'"):
        Decoder(compiled(), pronunciations=write(file, "sakuta sah koo tah\n"))


@pytest.mark.parametrize(
    ("options", "remedy"),
    [({"grammar": ["kami"]}, "into its grammar"), ({"engine": "openfst"}, "direct engine"), ({"g2p": "off"}, "phones")],
)
def test_a_hotword_that_has_no_place_is_reported(options, remedy, caplog):
    Decoder(compiled(**options), hotwords=["sakuta"])
    assert "cannot say 1 of the hotwords: 'sakuta'" in caplog.messages[-1] and remedy in caplog.messages[-1]


def test_the_commands_list_the_guesses_and_keep_corrections(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(Path("tokens.txt"), "\n".join(TOKENS))
    lvwfst.Lexicon(LEXICON).save("lexicon.txt")
    np.save("call.npy", said("sakuta mimisu"))
    write(Path("names.txt"), "Mimisu\nKami Tasu\n")
    line, listed = (
        "compile --tokens tokens.txt --lexicon lexicon.txt --grammar g.txt --slot x -o g",
        Path("g.guessed-words.txt"),
    )
    for word in ("tumaki", "sakuta"):
        write(Path("g.txt"), f"{word} $x\n")
        assert "g.guessed-words.txt" in run(line).stderr
    assert "tumaki" not in listed.read_text() and "\nsakuta S AA K UW T AA\n" in listed.read_text()
    assert '"slots": {"x": ["Mimisu"]}' in run("decode g call.npy --slot x=names.txt --format json").stdout
    write(listed, corrected := listed.read_text().replace("S AA K UW T AA", "S UW"))
    write(Path("g.txt"), "sakuta tumaki $x\n")
    run(f"{line} --add-words {listed}")
    assert listed.read_text().startswith(corrected) and list(Graph.load("g").guessed_words) == ["tumaki"]
    listed.unlink()
    run(line)
    write(Path("g.txt"), "mumumu $x\n")
    run(f"{line} --add-words {listed}")
    assert {"sakuta", "tumaki", "mumumu"} <= set(listed.read_text().split())
    assert "NAME=FILE" in refused("decode g call.npy --slot names.txt", 2)
    assert "no slot 'y'" in refused("decode g call.npy --slot y=names.txt", 2)


PROSE = """The doctor said, "Continue the tablets until March 2024." Dr. Lee's follow-up is at 3:30 p.m., etc.
She takes metoprolol (25 mg) and 2 other drugs; the FBI paid $5.50 — 10% of it — on 3 May!
"""


def test_adapting_to_prose_is_adapting_to_its_spoken_form(sphinx_data, tmp_path):
    spoken = "\n".join(lvwfst.normalize(write(tmp_path / "prose.txt", PROSE)))
    graphs = [
        compile_graph("en-us", lm=sphinx_data / "turtle.lm.bin", adapt=path, jobs=1)
        for path in (tmp_path / "prose.txt", write(tmp_path / "spoken.txt", spoken))
    ]
    ours, theirs = ({name: array.tobytes() for name, array in one.data.packed.arrays.items()} for one in graphs)
    assert ours == theirs and "metoprolol" in graphs[0].guessed_words
    assert {"doctor", "follow-up", "twenty", "percent"} <= set(graphs[0].words) - set(graphs[0].missing_words)


def test_phrases_are_read_out_but_the_lexicons_own_words_stay():
    lexicon = {word: ["AA"] for word in ["set", "five", "two", "three", "minutes", "yes", "c++", "mr.", "r2d2"]}
    graph = compile_graph("en-us", lexicon=lexicon, grammar=["Set 5 minutes.", "---", "Yes; C++", "Mr. r2d2"])
    assert graph.words[1:] == ["set", "five", "minutes", "yes", "c++", "Mr.", "r2d2"]


def test_numbers_are_never_read_in_a_language_that_the_words_do_not_show():
    german = {word: ["AA"] for word in ["zwei", "drei", "vier", "fünf"]}
    assert compile_graph("en-us", lexicon=german, grammar=["5"]).words[1:] == ["fünf"]
    with pytest.raises(Error, match="no pronunciation for '5'"):
        compiled(grammar=["kami 5"])
    assert compile_graph(tokens=LETTERS, grammar=["3"], text_language="it").words[1:] == ["tre"]
    with pytest.raises(Error, match="text_language='xx'"):
        compile_graph(tokens=LETTERS, grammar=["3"], text_language="xx")


def test_added_words_and_hotwords_may_be_written_phrases():
    lm = LanguageModel.train(["go to gate nine", "go to gate five"] + ["go to gate nine"] * 8)
    graph = compile_graph(tokens=LETTERS, lm=lm, add_words=["new york", "B12,"], closed_vocabulary=True)
    assert {"new", "york", "b", "twelve"} <= set(graph.words) and not graph.missing_words
    scores = np.logaddexp(spelled("go to gate nine"), spelled("go to gate five")) - np.float32(math.log(2))
    assert Decoder(graph).decode_scores(scores).text == "go to gate nine"
    assert Decoder(graph, hotwords=["Gate 5. :2"]).decode_scores(scores).text == "go to gate five"


@pytest.mark.parametrize("text", ["", " \n\n", "## None yet\n"])
def test_a_file_without_words_gets_a_warning(text, tmp_path, caplog):
    empty = write(tmp_path / "empty.txt", text)
    assert Decoder(compiled(add_words=empty), hotwords=empty).decode_scores(said("kami")).text == "kami"
    assert caplog.text.count("empty.txt: there are no words here") == 2
    caplog.clear()
    Decoder(compiled(add_words=[]), hotwords=[])
    assert "no words" not in caplog.text


@pytest.mark.parametrize("options", [{"grammar": ["kami $x"]}, {"lm": LanguageModel.train(["kami $x"], order=1)}])
def test_a_phone_that_the_model_lacks_matters_only_in_a_word_that_is_used(options, tmp_path, caplog):
    odd = {"masuta": ["M X"], "KAMI": ["X"], "tiku": ["T X", "T IY K UW"]}
    compile_graph(tokens=TOKENS, lexicon=LEXICON | odd, slots=["x"], **options).save(tmp_path / "graph")
    assert "lacks the phones 'X', so 3 of the pronunciations" in caplog.text
    decoder = Decoder(tmp_path / "graph", slots={"x": ["masuta", "tiku"]})
    assert [decoder.decode_scores(said(f"kami {word}")).slots["x"] for word in odd if word != "KAMI"] == [
        ["masuta"],
        ["tiku"],
    ]
    for lexicon in ({"tasu": ["Z"], "kami": ["K AA", "K X"]}, {"tasu": ["T"], "KAMI": ["X"]}, {"tasu": ["X"]}):
        with pytest.raises(Error, match="uses the phone 'X', which the model lacks"):
            compile_graph(tokens=TOKENS, lexicon=lexicon, slots=["x"], **options)


def test_added_words_in_a_spreadsheets_cells(tmp_path):
    assert compiled(add_words=write(tmp_path / "words.csv", "zz,M M")).missing_words == ["mimisu"]
    with pytest.raises(Error, match=r"\.csv"):
        compiled(add_words=["zz,M M"])
    assert list(compiled(add_words=["sakuta,mumumu"]).guessed_words) == ["sakuta", "mumumu"]


def test_the_built_in_lexicon_serves_a_model_with_few_of_its_phones():
    graph = compile_graph(tokens=TOKENS, lexicon="en-us", grammar=["see $x"], slots=["x"])
    decoder = Decoder(graph, slots={"x": ["moose", "zoo"]})
    assert decoder.decode_scores(said("si mus")).text == "see moose"
