"""How a list becomes an automaton: compiled lists, default weights, and the ways in which a word is written."""

import gc
import itertools
import math
import pickle
import random
import weakref
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from lvwfst import Decoder, Error, LanguageModel, compile_graph, score
from lvwfst.search.graph._hotwords import TokenCounter
from tests import random_models as rm
from tests.model_files import LETTERS, scores_of, spelled

WEIGHTS = {"acoustic_scale": 2.5, "word_penalty": 2.5, "beam": math.inf}


def bonus(decoder, scores, hotwords):
    return decoder.decode_scores(scores).cost - decoder.decode_scores(scores, hotwords=hotwords).cost


def cats(**options):
    return compile_graph(tokens=LETTERS, lm=LanguageModel.train(["a cat", "a cot", "a cat", "a cut"]), **options)


def cat_or_cot():
    scores = spelled("a cat")
    scores[6, LETTERS.index("o")] = -1
    return scores


def test_a_compiled_list_serves_every_call_and_thread_as_the_list_does():
    decoder, scores, listed = Decoder(cats()), cat_or_cot(), ["cot", "a dog :2"]
    expected = decoder.decode_scores(scores, hotwords=listed)
    compiled = decoder.compile_hotwords(listed)
    listed.clear()
    stream = decoder.stream(id="scores", hotwords=compiled)
    stream.accept(scores)
    results = [stream.finish(), *decoder.decode_many({"scores": scores}, hotwords=compiled)]
    with ThreadPoolExecutor(4) as pool:
        results += pool.map(lambda _: decoder.decode_scores(scores, hotwords=compiled), range(20))
    results.append(pickle.loads(pickle.dumps(Decoder(decoder.graph, hotwords=compiled))).decode_scores(scores))
    assert expected.text == "a cot"
    assert results == [expected] * 23
    assert score({"one": "a cot"}, {"one": "a cat"}, biasing=compiled).biased_errors == 1


def test_it_is_built_once(caplog):
    graph = cats()
    compiled = Decoder(graph).compile_hotwords(["cot", "猫"])
    for beam in (10, 20):
        Decoder(graph, beam=beam).decode_scores(cat_or_cot(), hotwords=compiled)
    assert caplog.text.count("cannot say 1 of the hotwords") == 1


@pytest.mark.parametrize(
    "options", [{"acoustic_scale": 7}, {"hotword_weight": 0.1}, {"pronunciations": {"kat": ["c a t"]}}], ids=str
)
def test_another_decoder_gets_what_the_list_means_to_it(options):
    graph, listed = cats(), ["cot", "kat"]
    compiled = Decoder(graph).compile_hotwords(listed)
    other = Decoder(graph, **options)
    expected = other.decode_scores(cat_or_cot(), hotwords=listed)
    assert other.decode_scores(cat_or_cot(), hotwords=compiled) == expected
    assert Decoder(graph).decode_scores(cat_or_cot(), hotwords=compiled).cost != expected.cost


def test_another_graph_compiles_it_again_and_is_not_kept_alive():
    units, table, lm = rm.problem(0, "chain")
    compiled = Decoder(cats()).compile_hotwords(["w1", "w2 w0"])
    decoder, scores = Decoder(rm.build_graph(units, table, lm)), rm.spoken_scores(0, units, table, ["w1"])
    assert decoder.decode_scores(scores, hotwords=compiled) == decoder.decode_scores(scores, hotwords=["w1", "w2 w0"])
    graph = weakref.ref(decoder.graph.data)
    del decoder
    gc.collect()
    assert graph() is None


def test_it_follows_the_slot_values_of_a_call():
    decoder = Decoder(compile_graph(tokens=LETTERS, grammar=["a $pet"], slots=["pet"]), slots={"pet": ["cat"]})
    compiled = decoder.compile_hotwords(["cot"])
    assert decoder.decode_scores(cat_or_cot(), hotwords=compiled, slots={"pet": ["cat", "cot"]}).text == "a cot"
    assert decoder.decode_scores(cat_or_cot(), hotwords=compiled).text == "a cat"


@pytest.mark.parametrize("given", [None, 3, ["cat", 3], ["cat :x"], ["c" * 1001], ["cat"] * 100_001], ids=range(6))
def test_what_is_no_list_is_refused(given):
    with pytest.raises(Error, match="hotwords"):
        Decoder(cats()).compile_hotwords(given)


@pytest.mark.parametrize("graph", [cats, lambda: rm.build_graph(*rm.problem(0, "chain"))], ids=["letters", "phones"])
@pytest.mark.parametrize("line", ["...", "\ud800", "a\udcfe\udcff", "\0"], ids=range(4))
def test_a_line_that_says_nothing_is_named(graph, line, caplog):
    Decoder(graph(), hotwords=[line, "", " "])
    assert [record.msg.count("cannot say 1 of") for record in caplog.records if record.levelname == "WARNING"] == [1]


def test_the_default_weight_follows_the_acoustic_scale_and_a_stated_one_does_not():
    graph = cats()
    low, high = (Decoder(graph, **WEIGHTS | {"acoustic_scale": scale}) for scale in (2, 8))
    assert bonus(high, spelled("a cat"), ["cat"]) > 2 * bonus(low, spelled("a cat"), ["cat"])
    assert [round(bonus(one, spelled("a cat"), ["cat :2", "dog"]), 2) for one in (low, high)] == [6, 6]


def test_by_default_a_word_earns_the_same_in_letters_and_in_pieces():
    tokens = ["<blk>", "▁c", "▁cat", "▁a", "a", "t"]
    in_pieces, in_letters = (Decoder(compile_graph(tokens=one, lm="none"), **WEIGHTS) for one in (tokens, LETTERS))
    expected = bonus(in_letters, spelled("cat"), ["cat"])
    assert bonus(in_pieces, scores_of(["▁cat"], tokens), ["cat"]) == pytest.approx(expected, abs=0.01)
    assert Decoder(in_pieces.graph, hotwords=["cat"], **WEIGHTS).options["hotword_weight"] == pytest.approx(
        expected, abs=0.01
    )


def test_the_first_words_of_a_long_phrase_do_not_buy_its_last():
    start = "the quick brown fox jumps over the lazy"
    scores = spelled(f"{start} cat")
    scores[:] = np.maximum(scores, -8)
    decoder = Decoder(compile_graph(tokens=LETTERS, lm="none"), beam=math.inf)
    assert decoder.decode_scores(scores, hotwords=[f"{start} dog"]).text == f"{start} cat"
    assert decoder.decode_scores(scores, hotwords=[f"{start} cot"]).text == f"{start} cot"


@pytest.mark.parametrize("seed", range(10))
def test_tokens_are_counted_as_by_trying_every_cut(seed):
    rng = random.Random(seed)
    tokens = {"".join(rng.choices("abc", k=rng.randint(1, 3))) for _ in range(9)}
    tokens |= {" " + token for token in rng.sample(sorted(tokens), 3)}
    words = ["".join(rng.choices("abc", k=rng.randint(1, 4))) for _ in range(40)]
    cuts = [
        cut for size in range(5, 0, -1) for cut in itertools.product([*tokens, " "], repeat=size) if cut[0][0] == " "
    ]
    fewest = {"".join(cut): len(cut) for cut in cuts}
    expected = [fewest.get(" " + word, 0) for word in words]
    counter = TokenCounter(sorted(tokens), space_tokens=1)
    assert counter.count(words).tolist() == expected
    assert counter.unwritten(words) == [place for place, count in enumerate(expected) if not count]


@pytest.mark.parametrize("seed", range(6))
def test_a_longer_word_earns_where_its_rest_is_a_word(seed):
    rng = random.Random(seed)
    # These letters differ only in their high bits, and some words outgrow a key.
    parts = ["".join(rng.choices("ag'", k=size)) for size in (1, 2, 3, 5, 8, 13)]
    words = {*parts[rng.randrange(2) :: 2], *map("".join, itertools.product(parts, repeat=2))}
    tokens, hotword = ["<blk>", "|", *"ag'"], rng.choice(parts[1:])
    graph = compile_graph(
        tokens=tokens, lm=LanguageModel.train(sorted(words)), closed_vocabulary=True, add_words=[hotword]
    )
    decoder = Decoder(graph, hotword_weight=0.1, **WEIGHTS)
    rests = {*words, hotword}
    for word in words:
        starts = word.startswith(hotword) and word[len(hotword) :] in rests and len(word) > len(hotword) + 1
        ends = word.endswith(hotword) and word[: -len(hotword)] in rests
        expected = 0.1 * len(hotword) * (starts or ends or word == hotword)
        assert bonus(decoder, spelled(word, tokens), [hotword]) == pytest.approx(expected, abs=0.01), word


@pytest.mark.parametrize(
    ("letters", "hotword", "written"),
    [
        ("STRAE", "Straße", "STRASSE"),
        ("straße", "STRAßE", "straße"),
        ("cafée", "Café", "café"),
        ("ışkiw", "Işık", "ışık"),
        ("οδόςσ", "Οδός", "οδός"),
        ("tenwo", "10", "ten"),
        ("it's", "It’s", "it's"),
    ],
)
def test_a_hotword_is_matched_as_the_model_writes_it(letters, hotword, written):
    tokens = ["<blk>", "|", *dict.fromkeys(letters)]
    decoder = Decoder(compile_graph(tokens=tokens, lm="none"), hotword_weight=1, beam=math.inf)
    assert bonus(decoder, spelled(written, tokens), [hotword]) == pytest.approx(len(written), abs=0.01)


@pytest.mark.parametrize("closed", [False, True])
def test_a_word_that_was_added_with_a_spelling_earns_in_that(closed):
    decoder = Decoder(cats(add_words=["nguyen\tw i n"], closed_vocabulary=closed), hotword_weight=1, **WEIGHTS)
    assert bonus(decoder, spelled("a win"), ["a Nguyen"]) == pytest.approx(4, abs=0.01)
