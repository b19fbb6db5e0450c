"""A folded graph: what reaches its words, at what cost, and what it refuses."""

import itertools
import math
import random
import string

import numpy as np
import pytest

from lvwfst import Decoder, Error, Graph, LanguageModel, compile_graph, fst, info, load_model
from lvwfst.compiler.recipe import ENGINES
from lvwfst.search.graph.scorers import scorers_for
from tests.acoustic import tiny_transducers
from tests.formats.checks import warnings_in
from tests.model_files import scores_of, spelled, write, write_unigrams
from tests.oracles import ctc_cost
from tests.random_models import in_process

CASED = ["<pad>", "|", *string.ascii_letters, *string.digits, *".,-'’_+&ßıİşüÜσςοδόΟΣ"]
WITHOUT_MARKS = ["<pad>", "|", *string.ascii_letters]
PIECES = ["<blk>", "▁", "▁A", "▁a", "a", "B", "b", "▁ab"]
EXACT = {"beam": math.inf, "max_active": 0, "acoustic_scale": 1.5, "word_penalty": 0.5, "blank_penalty": 0}


def words_of(graph, text, tokens=CASED, **options):
    """Those that the graph finds in a text that the model is sure of. An unknown one ends in a question mark."""
    result = Decoder(graph, **options).decode_scores(spelled(text, tokens))
    return " ".join(word.word + "?" * word.unknown for word in result.words)


def trained_lm():
    rng = random.Random(0)
    return LanguageModel.train([" ".join(rng.choices(["a", "ab", "ba", "b", "abb"], k=3)) for _ in range(12)], order=3)


@pytest.mark.parametrize(
    ("word", "written"),
    [
        ("u.s.", ["US", "U.S.", "U S", "u.s"]),
        ("e-mail", ["email", "E-mail,", "E mail"]),
        ("r2d2", ["R2D2", "r two d two"]),
        ("c++", ["C++", "C plus plus"]),
        ("don’t", ["Don't", "don’t"]),
        ("don't", ["DON’T."]),
        ("21", ["21", "Twenty-one", "twenty one"]),
        ("twelve", ["12", "TWELVE"]),
        ("new_york", ["New York"]),
        ("McDONALD", ["McDonald", "mcdonald"]),
        ("straße", ["Straße", "straße."]),
        ("οδός", ["Οδός", "οδός."]),
    ],
)
@pytest.mark.parametrize("language", ["lm", "grammar", "slot"])
def test_each_way_to_write_a_word_reaches_it(word, written, language, tmp_path):
    inputs = {
        "lm": {"lm": write_unigrams(tmp_path, f"the and you {word}")},
        "grammar": {"grammar": [f"the {word} and", "the you and"], "reject": False},
        "slot": {"grammar": ["the $x and"], "slots": ["x"], "reject": False},
    }
    graph = compile_graph(tokens=CASED, text_language="en", **inputs[language])
    lists = {"slots": {"x": ["you", word]}} if language == "slot" else {}
    for text in written:
        scores = spelled(f"The {text} and", CASED)
        result = Decoder(graph, nbest=1, acoustic_scale=1, word_penalty=0, **lists).decode_scores(scores)
        expected = word.lower() if language == "slot" else word
        assert [one.word for one in result.words] == ["the", expected, "and"], text
        # No frame has gone against its best token.
        assert result.nbest[0].acoustic < 1, text


def test_words_come_out_in_the_letter_case_of_the_language(tmp_path):
    graph = compile_graph(tokens=CASED, lm=write_unigrams(tmp_path, "GO HOME STRASSE"))
    assert words_of(graph, "Go home, Über. Straße Strasse") == "GO HOME ÜBER? STRASSE STRASSE"
    assert words_of(compile_graph(tokens=CASED), "Οδός") == "οδός"


def test_turkish_keeps_its_four_letters_i_apart(tmp_path):
    graph = compile_graph(tokens=CASED, lm=write_unigrams(tmp_path, "ışık işik ılık ilik"))
    assert words_of(graph, "Işık İşik ILIK İlik") == "ışık işik ılık ilik"


@pytest.mark.parametrize(
    ("grammar", "written", "words"),
    [
        (["auf achtzehn grad", "auf zwanzig grad"], "Auf 20 Grad.", "auf zwanzig grad"),
        (["canal 12", "canal quatorze"], "Canal douze", "canal 12"),
        (["fire to 12", "fire to elf"], "Fire to twelve", "fire to 12"),
    ],
)
def test_a_small_grammar_shows_the_language_of_its_numbers(grammar, written, words):
    result = Decoder(compile_graph(tokens=CASED, grammar=grammar, reject=False)).decode_scores(spelled(written, CASED))
    assert " ".join(word.word for word in result.words) == words
    assert result.text == written


@pytest.mark.parametrize("letters", [WITHOUT_MARKS, [*WITHOUT_MARKS, "é"]], ids=["English", "other"])
def test_a_grammar_may_have_signs_that_the_model_lacks(letters):
    graph = compile_graph(tokens=letters, grammar=["the C++ at 7:30", "the AT&T"], reject=False)
    for text in ["The C plus plus at seven thirty", "The at and T"]:
        assert Decoder(graph).decode_scores(spelled(text, letters)).text == text


def test_a_word_that_the_tokens_cannot_write_is_missing(tmp_path, caplog):
    graph = compile_graph(tokens=WITHOUT_MARKS, lm=write_unigrams(tmp_path, "the and café straße e-mail 12 ,"))
    assert graph.missing_words == ["café", ","]
    assert "2 words" in warnings_in(caplog)[0]
    assert words_of(graph, "Strasse email Twelve", WITHOUT_MARKS) == "straße e-mail 12"
    with pytest.raises(Error, match=r"no pronunciation for '\$name'.*name a slot"):
        compile_graph(tokens=CASED, grammar=["call $name"])


def test_a_grammar_drops_its_punctuation_and_keeps_its_tags(tmp_path):
    rules = "public <s> = Hello, (Bob {bob} | 3 kg {weight} | 3rd {rank}) [<GARBAGE> stop];"
    graph = compile_graph(
        tokens=CASED, grammar=write(tmp_path / "g.gram", f"#JSGF V1.0; grammar g; {rules}"), reject=False
    )
    decoder = Decoder(graph)
    for text, tag in [("hello BOB.", "bob"), ("Hello, three kilos", "weight"), ("Hello third, 5 Üx stop.", "rank")]:
        result = decoder.decode_scores(spelled(text, CASED))
        assert result.words[0].word.lower() == "hello"
        assert list(result.tags) == [tag]


def test_a_lexicon_in_the_models_tokens_maps_a_word_to_what_the_model_writes(tmp_path):
    mapped = {"k8s": ["K a t e s", "C u b e | I t"]}
    lm = write_unigrams(tmp_path, "run now")
    assert words_of(compile_graph(tokens=CASED, lm=lm, add_words=mapped), "Run kates, cube it") == "run k8s k8s"
    lexicon = mapped | {"run": ["r u n"]}
    graph = compile_graph(tokens=CASED, grammar=["run k8s"], lexicon=lexicon, fold=True, reject=False)
    assert words_of(graph, "RUN KATES") == "run k8s"
    graph = compile_graph(tokens=CASED, grammar=["run $x"], slots=["x"], reject=False)
    assert words_of(graph, "Run cube it.", slots={"x": ["cube", "k8s"]}, pronunciations=mapped) == "run k8s"


def test_adapting_and_added_words(tmp_path):
    lm = write_unigrams(tmp_path, "the and you two three four")
    graph = compile_graph(tokens=CASED, lm=lm, adapt=["The 2 lattes."], add_words=["Zorblat"], closed_vocabulary=True)
    assert words_of(graph, "The 2 Lattes, ZORBLAT.") == "the two lattes Zorblat"


@pytest.mark.parametrize(
    "recipe",
    [
        *({"engine": engine} for engine in ENGINES),
        {"skip": ["factor"]},
        {"static_ngrams": 0},
        {"static_ngrams": 12},
        {"push": "none"},
    ],
    ids=str,
)
def test_the_result_is_that_of_brute_force(recipe):
    lm = trained_lm()
    with in_process():
        graph = compile_graph(tokens=PIECES, lm=lm, closed_vocabulary=True, **recipe)
    assert info(graph)["recipe"]["fold"]
    costs_of_tokens = {}
    for length in range(5):
        for columns in itertools.product(range(1, len(PIECES)), repeat=length):
            words = "".join(PIECES[column] for column in columns).lower().replace("▁", " ").split()
            if set(words) <= set(graph.words):
                costs_of_tokens[columns] = lm.cost(" ".join(words)) + EXACT["word_penalty"] * len(words), words
    for seed in range(3):
        scores = np.random.default_rng(seed).normal(0, 4, (4, len(PIECES)))
        cost, words = min(
            (cost + EXACT["acoustic_scale"] * ctc_cost(columns, scores, 0), words)
            for columns, (cost, words) in costs_of_tokens.items()
        )
        result = Decoder(graph, **EXACT).decode_scores(scores)
        assert [word.word for word in result.words] == words
        assert result.cost == pytest.approx(cost, abs=0.01)


def test_it_has_the_words_and_the_cost_of_the_graph_over_tokens():
    """That one has a capital only at a word's start, and a mark before every word."""
    tokens = ["<blk>", "▁a", "▁A", "▁b", "▁B", "a", "b", "▁Ab", "bb"]
    graphs = [compile_graph(tokens=tokens, lm=trained_lm(), closed_vocabulary=True, fold=one) for one in (True, False)]
    for seed in range(10):
        scores = np.random.default_rng(seed).normal(0, 4, (7, len(tokens)))
        scores[0, 1] = 50
        folded, plain = (Decoder(graph, **EXACT).decode_scores(scores) for graph in graphs)
        assert [word.word for word in folded.words] == [word.word for word in plain.words]
        assert folded.cost == pytest.approx(plain.cost, abs=0.01)


def test_a_stated_hotword_weight_is_paid_for_each_token_of_the_model():
    scores = scores_of(["▁ab", "_", "a", "▁A", "B"], PIECES)
    decoder = Decoder(compile_graph(tokens=PIECES))
    plain = decoder.decode_scores(scores).cost
    assert plain - decoder.decode_scores(scores, hotwords=["ABA :3"]).cost == pytest.approx(2 * 3, abs=0.01)
    assert plain - decoder.decode_scores(scores, hotwords=["Ab :3"]).cost == pytest.approx(3, abs=0.01)


def test_a_hotword_is_matched_in_each_of_its_readings(caplog):
    decoder = Decoder(compile_graph(tokens=CASED), hotwords=["R2D2 :1", "E-mail :1", "café"])
    assert "cannot say 1 of the hotwords: 'café'" in warnings_in(caplog)[0]
    for text in ["r2d2", "R two D two", "Email", "e mail."]:
        scores = spelled(text, CASED)
        assert decoder.decode_scores(scores).cost < Decoder(decoder.graph).decode_scores(scores).cost - 3, text


def test_a_closed_vocabulary_can_say_a_hotword_that_reads_as_its_words(caplog):
    graph = compile_graph(tokens=CASED, grammar=["twelve ounce", "ten ounce", "the e-mail"], reject=False)
    decoder = Decoder(graph, hotwords=["12 ounce", "email", "11 ounce"])
    assert "cannot say 1 of the hotwords: '11 ounce'" in warnings_in(caplog)[0]
    scores = spelled("Twelve ounce", CASED)
    assert decoder.decode_scores(scores).cost < Decoder(graph).decode_scores(scores).cost - 3


def test_a_few_unspaced_words_leave_an_lm_its_weights(tmp_path):
    words = " ".join(map("".join, itertools.product("abcde", repeat=3)))
    graphs = [compile_graph(tokens=[*CASED, "猫"], lm=write_unigrams(tmp_path, words + more)) for more in ("", " 猫")]
    assert graphs[1].defaults == pytest.approx(graphs[0].defaults, abs=0.1)
    assert words_of(graphs[1], "Abc 猫", [*CASED, "猫"]) == "abc 猫"


@pytest.mark.parametrize(
    "inputs",
    [
        {"tokens": ["<pad>", "|", *"abc"]},
        {"tokens": ["<pad>", *"abAB"]},
        {"tokens": CASED, "fold": False},
        {"tokens": CASED, "grammar": ["a"], "static": False},
        {"tokens": CASED, "grammar": ["the"], "lexicon": {"the": ["D a"]}},
        {"tokens": CASED, "lm": LanguageModel.train(["o n | n o", "n o | o w n"])},
    ],
    ids=["one case", "no spaces", "asked", "not static", "phones", "LM over tokens"],
)
def test_what_only_a_graph_over_tokens_serves_is_not_folded(inputs):
    assert "fold" not in info(compile_graph(**inputs))["recipe"]


def test_what_a_folded_graph_cannot_serve_is_refused_with_advice_that_works(tmp_path):
    folded, plain = (compile_graph(tokens=CASED, grammar=["go"], reject=False, fold=one) for one in (None, False))
    uses = [Graph.to_fst, lambda graph: graph.export(tmp_path / "fst"), lambda graph: Decoder(graph, search="tree")]
    for use in uses:
        with pytest.raises(Error, match="fold=False"):
            use(folded)
        use(plain)
    assert fst.size(fst.Parts(CASED, None, ["go"]).L)


def test_a_stored_graph_is_described_and_drawn(tmp_path):
    compile_graph(tokens=CASED, grammar=["Go on"]).save(tmp_path / "graph")
    graph = Graph.load(tmp_path / "graph")
    graph.draw(tmp_path / "graph.dot")
    assert "<space>" in (tmp_path / "graph.dot").read_text()
    assert info(graph, verify=True)["columns"] == len(CASED)
    assert info(graph)["searches"] == ["label"]
    assert graph.sentence_cost("go on") == 0


def test_scores_are_checked_against_the_models_tokens(caplog):
    decoder = Decoder(compile_graph(tokens=WITHOUT_MARKS, grammar=["go"], reject=False))
    with pytest.raises(Error, match=rf"needs \(frames, {len(WITHOUT_MARKS)}\)"):
        decoder.decode_scores(np.zeros((9, 257)))
    scores = spelled("Something else entirely", WITHOUT_MARKS)
    decoder.decode_scores(scores)
    assert "far from the greedy one" in warnings_in(caplog)[0]
    Decoder(compile_graph(tokens=WITHOUT_MARKS)).decode_scores(np.roll(scores, 2, axis=1))
    assert "column 2, 'a', leads" in warnings_in(caplog)[1]


def test_digits_are_not_far_from_the_words_that_they_are_read_as(caplog):
    graph = compile_graph(tokens=CASED, grammar=["nineteen eighty four and twenty one"], reject=False)
    assert words_of(graph, "1984 & 21.") == "nineteen eighty four and twenty one"
    assert not warnings_in(caplog)


def test_a_transducers_graph_takes_only_a_model_with_its_tokens(tmp_path):
    pieces = tiny_transducers.CASED_PIECES
    choices = {"own": pieces, "same": pieces, "swapped": pieces[::-1], "fewer": pieces[:-1]}
    for seed, (name, own) in enumerate(choices.items()):
        (tmp_path / name).mkdir()
        tiny_transducers.nemo(tmp_path / name, seed, own)
    graph = compile_graph(tmp_path / "own")
    assert graph.num_columns == tiny_transducers.WIDTH
    Decoder(graph, model=tmp_path / "same")
    for name in ("swapped", "fewer"):
        with pytest.raises(Error, match="their tokens differ"):
            Decoder(graph, model=tmp_path / name)
    for_ctc = compile_graph(tokens=load_model(tmp_path / "own").token_set.tokens)
    with pytest.raises(Error, match="it is a transducer model, and the graph is for a ctc model"):
        Decoder(for_ctc, model=tmp_path / "own")
    with pytest.raises(Error, match="no other decoder"):
        graph.to_fst()
    for unfolded in ({"fold": False}, {"static": False}, {"blank": 0}):
        with pytest.raises(Error, match="only a static, folded graph"):
            compile_graph(tmp_path / "own", grammar=["a"], **unfolded)


def test_an_lm_over_a_transducers_tokens_is_stored_by_those_tokens(tmp_path):
    model = load_model(tiny_transducers.nemo(tmp_path))
    pieces = [token for token in model.token_set.tokens if token[0] != "<"]
    graph = compile_graph(model, lm=LanguageModel.train([" ".join(pieces)])).data
    table = graph.language.table
    words = [table.vocabulary[table.words[table.offsets[graph.model_tokens.tokens.index(one)]]] for one in pieces]
    assert words == pieces
    assert not graph.vocabulary
    assert not scorers_for(graph)
