import itertools
import math
import pickle
import random
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from lvwfst import Decoder, Error, LanguageModel, Lattice, compile_graph, import_graph
from lvwfst.compiler.recipe import Recipe
from lvwfst.formats.lists.hotwords import hotword_list
from tests import random_models as rm
from tests.formats.checks import refusal
from tests.model_files import LETTERS, scores_of, spelled, write


def phones_in_phrases(sentence, phrases, table):
    """What a sentence earns, in phones. Of the phrases that end at one word, the longest counts."""
    return sum(
        max(
            (
                sum(len(*table[word]) for word in phrase)
                for phrase in phrases
                if sentence[:end][-len(phrase) :] == phrase
            ),
            default=0,
        )
        for end in range(1, len(sentence) + 1)
    )


@pytest.mark.usefixtures("no_longer_words")
@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("kind", ["chain", "plain", "characters", "pieces"])
def test_the_best_sentence_is_that_of_an_n_best_list_with_the_bonus_added(seed, kind):
    rng = random.Random(seed)
    units, table, _ = rm.problem(seed, kind)
    table = {word: {phones: 0.0} for phones, word in {next(iter(one)): word for word, one in table.items()}.items()}
    graph, scores = rm.build_graph(units, table, rm.lm(seed, table)), rm.scores(seed, units, 9, spread=2)
    firsts = rng.sample(sorted(table), 2)
    phrases = [[firsts[0]], [firsts[1], rng.choice(sorted(table))]]
    plain = Decoder(graph, beam=math.inf, nbest=5000, lattice_beam=12).decode_scores(scores)
    expected = min(one.cost - 1.2 * phones_in_phrases(one.text.split(), phrases, table) for one in plain.nbest)
    boosted = Decoder(graph, beam=math.inf, hotwords=list(map(" ".join, phrases)), hotword_weight=1.2)
    assert boosted.decode_scores(scores).cost == pytest.approx(expected, abs=3e-3)


@pytest.mark.parametrize("kind", ["chain", "plain"])
def test_a_hotword_beats_its_likelier_homophone(kind, tmp_path):
    units = rm.problem(0, kind)[0]
    table = {"there": {(0, 1, 2): 0.0}, "Thayer": {(0, 1, 2): 0.0}}
    costs = {"<s>": 1, "</s>": 1, "there": 1, "Thayer": 3}
    graph = rm.build_graph(units, table, rm.model_of({(word,): (cost, 0) for word, cost in costs.items()}))
    scores = rm.spoken_scores(0, units, table, ["there"])
    (tmp_path / "hot.txt").write_text("# names\nTHAYER\n")
    assert Decoder(graph).decode_scores(scores).text == "there"
    assert Decoder(graph, hotwords=tmp_path / "hot.txt", hotword_weight=1).decode_scores(scores).text == "Thayer"


def test_an_open_vocabulary_reaches_a_hotword_that_the_lm_lacks(caplog):
    units = rm.token_units(0)
    spell = {word: {tuple(map(units.names.index, word)): 0.0} for word in ("abab", "abcb", "c")}
    known = {word: spell[word] for word in ("abab", "c")}
    lm = rm.lm(0, known, order=1)
    scores = rm.spoken_scores(0, units, spell, ["abcb"], lead=4, spread=0.1)
    graph, options = rm.build_graph(units, known, lm, unknown="spelled"), {"unknown_penalty": 8, "beam": 40}
    assert Decoder(graph, **options).decode_scores(scores).text != "abcb"
    (word,) = Decoder(graph, hotwords=["abcb"], hotword_weight=5, **options).decode_scores(scores).words
    assert (word.word, word.unknown) == ("abcb", True)
    closed = compile_graph(tokens=LETTERS, lm=LanguageModel.train(["abab c"]), closed_vocabulary=True)
    Decoder(closed, hotwords=["abcb"])
    assert "cannot say 1 of the hotwords: 'abcb'" in caplog.text


def test_running_text_is_refused_as_hotwords():
    with pytest.raises(Error, match="`adapt`"):
        Decoder(rm.build_graph(*rm.problem(0)), hotwords=["w0 " * 100])


def bonus(decoder, scores, hotwords):
    return decoder.decode_scores(scores).cost - decoder.decode_scores(scores, hotwords=hotwords).cost


@pytest.mark.parametrize("static_ngrams", [None, 0])
def test_hotwords_of_a_call_are_those_of_a_new_decoder_and_leave_no_trace(static_ngrams):
    lm = LanguageModel.train(["a cat", "a cot", "a cat", "a cut"])
    graph, scores = compile_graph(tokens=LETTERS, lm=lm, static_ngrams=static_ngrams), spelled("a cat")
    scores[6, [LETTERS.index("o"), LETTERS.index("u")]] = -1
    decoder = Decoder(graph, hotwords=["cut"])
    for hotwords, text in [(["cot"], "a cot"), (None, "a cut"), ([], "a cat"), (["cot :0", "dog"], "a cat")] * 2:
        stream = decoder.stream(id="scores", hotwords=hotwords)
        stream.accept(scores)
        results = [decoder.decode_scores(scores, hotwords=hotwords), stream.finish()]
        results += decoder.decode_many({"scores": scores}, hotwords=hotwords)
        assert results == [Decoder(graph, hotwords=["cut"] if hotwords is None else hotwords).decode_scores(scores)] * 3
        assert results[0].text == text


def test_threads_keep_their_own_hotwords():
    decoder, scores = Decoder(compile_graph(tokens=LETTERS, lm="none")), spelled("cat " * 50)
    scores[2::8, 2:] = 0
    words = [f"c{letter}t" for letter in "bdefghijk"] * 10
    with ThreadPoolExecutor(4) as pool:
        found = pool.map(lambda word: set(decoder.decode_scores(scores, hotwords=[word]).text.split()), words)
    assert list(found) == [{word} for word in words]


@pytest.mark.parametrize("seed", range(40))
def test_each_phrase_earns_its_own_weight_wherever_it_is_said(seed):
    rng, words = random.Random(seed), ["a", "ab", "ba", "abb"]
    # No phrase is the start of another, for which the longer would pay only the difference.
    phrases = {(first, *rng.choices(words, k=rng.randrange(3))): rng.randint(1, 9) / 10 for first in words}
    said = tuple(rng.choices(words, k=25))
    ending = ([one for one in phrases if said[:end][-len(one) :] == one] for end in range(1, len(said) + 1))
    decoder = Decoder(compile_graph(tokens=LETTERS, lm="none"), beam=math.inf)
    hotwords = [f"{' '.join(phrase)} :{weight}" for phrase, weight in phrases.items()]
    expected = sum(max((phrases[one] * len("".join(one)) for one in found), default=0) for found in ending)
    assert bonus(decoder, spelled(" ".join(said)), hotwords) == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("hotwords", [["cat :3"], ["cat:3"], ["cat\t: 3.0", "cat"], {"cat": 3}, ["CAT ：3"]], ids=str)
def test_ways_to_write_a_weight(hotwords):
    decoder = Decoder(compile_graph(tokens=LETTERS, lm="none"), hotword_weight=1)
    assert bonus(decoder, spelled("a cat"), hotwords) == pytest.approx(9, abs=0.01)


@pytest.mark.parametrize("line", ["cat :x", "cat :-1", "cat :nan", "cat :1e9", ":3", "cat:1.2.3"])
def test_a_bad_weight_is_refused_with_its_line(line, tmp_path):
    assert "as in 'jean :3.5'" in refusal(hotword_list, write(tmp_path / "hot.txt", f"10:30\n{line}\n"), 2)


@pytest.mark.parametrize("fold", [True, False])
def test_a_hotword_is_matched_in_any_pieces_and_case(fold):
    tokens = ["<blk>", "▁z", "▁Z", "▁zo", "o", "r", "k", "or", "rk", "▁a"]
    graph = compile_graph(tokens=tokens, lm=LanguageModel.train(["a"]), fold=fold)
    decoder = Decoder(graph, hotword_weight=1, beam=math.inf)
    cuts = (["▁zo", "rk"], ["▁Z", "o", "r", "k"], ["▁z", "or", "k"], ["▁z", "or", "k", "o"])
    assert [round(bonus(decoder, scores_of(cut, tokens), ["zork"]), 2) for cut in cuts] == [2, 2, 2, 0]


@pytest.mark.parametrize("lm", ["open", "closed", "none"])
@pytest.mark.parametrize(
    ("hotword", "letters"), [("今天天气", 4), ("天气 很", 3), ("很好ok", 4), ("ok今天", 4), ("好k", 0)]
)
def test_a_phrase_without_spaces_is_matched_across_words(hotword, letters, lm):
    tokens = ["<blk>", "|", *"今天气很好ok"]
    model = "none" if lm == "none" else LanguageModel.train(["今天 天气 很 好 ok k"])
    graph = compile_graph(tokens=tokens, lm=model, closed_vocabulary=lm == "closed")
    decoder = Decoder(graph, hotword_weight=1, beam=math.inf)
    assert bonus(decoder, spelled("今天天气很好ok今天", tokens), [hotword]) == pytest.approx(letters, abs=0.01)


def test_a_phone_model_finds_the_words_of_a_phrase_without_spaces():
    units, table = rm.problem(0, "plain")[0], {"天气": {(0, 1): 0.0}, "很": {(2,): 0.0}, "好": {(1, 0): 0.0}}
    decoder = Decoder(rm.build_graph(units, table, rm.lm(0, table)), hotword_weight=0.1, beam=math.inf)
    assert bonus(decoder, rm.spoken_scores(0, units, table, list(table)), ["天气很好"]) == pytest.approx(0.5, abs=0.01)


@pytest.mark.parametrize("kind", ["chain", "characters"])
def test_the_default_weight_falls_as_the_list_grows(kind):
    units, table, lm = rm.problem(0, kind)
    graph, phrases = rm.build_graph(units, table, lm), list(map(" ".join, itertools.product(table, repeat=5)))
    few, some, many = (Decoder(graph, hotwords=phrases[:size]).options["hotword_weight"] for size in (1, 100, 2000))
    assert few > some > many > 0
    assert Decoder(graph, hotwords=phrases, hotword_weight=2).options["hotword_weight"] == 2


def test_of_two_phrases_that_end_together_the_one_that_earns_more_counts():
    decoder = Decoder(compile_graph(tokens=LETTERS, lm="none"))
    assert bonus(decoder, spelled("a big cat"), ["big cat :0.1", "cat :2"]) == pytest.approx(6, abs=0.01)


@pytest.mark.parametrize("static_ngrams", [None, 0])
@pytest.mark.parametrize("kind", ["chain", "plain", "characters", "pieces"])
def test_a_phrase_that_is_only_begun_changes_nothing_at_a_narrow_beam(kind, static_ngrams):
    for seed in range(8):
        units, table, _ = rm.problem(seed, kind, size=12)
        table["unsaid"] = {next(iter(table["w0"])) + next(iter(table["w1"]))[-1:] * 40: 0.0}
        graph = rm.build_graph(units, table, rm.lm(seed, table), Recipe(static_ngrams=static_ngrams))
        said = random.Random(seed).choices(sorted(table)[1:], k=6)
        scores = rm.spoken_scores(seed, units, table, said, lead=4)[:40]
        decoder = Decoder(graph, beam=8, max_active=40, hotword_weight=20)
        plain = decoder.decode_scores(scores)
        # The last word needs more frames than there are.
        begun = decoder.decode_scores(scores, hotwords=[" ".join([*said[:3], "unsaid"])])
        assert begun.words == plain.words, seed
        assert begun.cost == pytest.approx(plain.cost, abs=1e-3), seed


PIECES = ["<blk>", "▁al", "▁ready", "ready", "▁here", "▁a", "l", "r", "e", "a", "d", "y", "h", "▁"]
ENDINGS = ["<blk>", "al", "al</w>", "ready</w>", "here</w>", *"alredyh", *(f"{letter}</w>" for letter in "alredyh")]


@pytest.mark.parametrize("lm", ["none", "with the word", "without it"])
@pytest.mark.parametrize("hotword", ["ready", "al", "ready here"])
@pytest.mark.parametrize(
    ("tokens", "whole", "parted"),
    [
        (LETTERS, "al_ready|here", "al|ready|here"),
        (PIECES, ["▁al", "ready", "▁here"], ["▁al", "▁ready", "▁here"]),
        (ENDINGS, ["al", "ready</w>", "here</w>"], ["al</w>", "ready</w>", "here</w>"]),
    ],
    ids=["characters", "starts", "ends"],
)
def test_a_hotword_never_parts_a_word_that_the_model_hears_whole(tokens, whole, parted, hotword, lm):
    text = ["al here", "ready here", "already here" if lm == "with the word" else "here"]
    graph = compile_graph(tokens=tokens, lm="none" if lm == "none" else LanguageModel.train(text))
    decoder = Decoder(graph, hotword_weight=15, unknown_penalty=-4, acoustic_scale=4)
    doubtful = np.logaddexp(scores_of(whole, tokens, 30), scores_of(parted, tokens, 30) - 6)
    assert decoder.decode_scores(doubtful).text == "already here"
    assert decoder.decode_scores(doubtful, hotwords=[hotword]).text == "already here"
    assert bonus(decoder, scores_of(parted, tokens, 30), [hotword]) > 10


@pytest.mark.parametrize("kind", ["chain", "plain"])
@pytest.mark.parametrize("hotword", ["grand", "father"])
def test_nor_one_that_a_phone_model_has(kind, hotword):
    units = rm.hmm_units(0, phones=5, context=kind == "chain")
    table = {"grand": {(0, 1): 0.0}, "father": {(2, 3): 0.0}, "grandfather": {(0, 1, 2, 3): 0.0}}
    graph = rm.build_graph(units, table, rm.model_of({(word,): (1.0, 0.0) for word in ("<s>", "</s>", *table)}))
    decoder = Decoder(graph, hotwords=[hotword], hotword_weight=30)
    assert decoder.decode_scores(rm.spoken_scores(0, units, table, ["grandfather"], lead=60)).text == "grandfather"


def test_a_new_word_that_is_only_begun_prunes_no_rare_word(tmp_path):
    units = rm.hmm_units(0, phones=6, context=False)
    table = {"rare": {(0, 1, 2, 3): 0.0}, "other": {(4, 0): 0.0}}
    arpa = "\\data\\\nngram 1=4\n\n\\1-grams:\n-99 <s>\n-0.3 </s>\n-8 rare\n-0.3 other\n\n\\end\\\n"
    graph = rm.build_graph(units, table, LanguageModel.load(write(tmp_path / "lm.arpa", arpa)).data)
    own = {"new": [" ".join(units.names[phone] for phone in (0, 1, 2, 3, 4, 4, 4))]}
    decoder = Decoder(graph, pronunciations=own, beam=22, entry_beam=12, min_active=0)
    scores = rm.spoken_scores(0, units, table, ["rare"], lead=20)
    assert decoder.decode_scores(scores).text == "rare"
    assert decoder.decode_scores(scores, hotwords=["new other"]).text == "rare"


def test_a_new_word_is_of_no_use_outside_its_phrase():
    units = rm.hmm_units(0, phones=5, context=False)
    table = {"known": {(0, 1): 0.0}, "new": {(2, 3): 0.0}, "other": {(4, 0): 0.0}}
    graph = rm.build_graph(units, table, rm.lm(0, ["known", "other"]))
    own = {"new": [" ".join(units.names[phone] for phone in (2, 3))]}
    decoder = Decoder(graph, hotwords=["new other"], pronunciations=own, hotword_weight=0.1)
    assert decoder.decode_scores(rm.spoken_scores(0, units, table, ["new", "other"])).text == "new other"
    assert "new" not in decoder.decode_scores(rm.spoken_scores(0, units, table, ["known", "new"])).text


@pytest.mark.parametrize("form", ["slf", "kaldi"])
def test_a_bonus_outlasts_rescoring(form, tmp_path):
    lm, scores = LanguageModel.train(["a cat", "a cat", "a cat", "a cot"]), spelled("a cat")
    scores[6, LETTERS.index("o")] = -1
    result = Decoder(compile_graph(tokens=LETTERS, lm=lm), lattices=True).decode_scores(scores, hotwords=["cot"])
    result.lattice.save(tmp_path / "lattice", form)
    best = Lattice.load(tmp_path / "lattice").rescore(lm).best()
    assert best.text == "a cot"
    assert best.cost == pytest.approx(result.cost, abs=2e-3)


def without_a_lexicon(how, units, table, lm):
    if how == "unfactored":
        return rm.build_graph(units, table, lm, Recipe(engine="openfst", skip=["factor"]))
    exported = rm.build_graph(units, table, lm, Recipe(backoff="epsilon")).to_fst()
    return import_graph(exported, exported.output_symbols())


# With the other seeds each HMM has one state, which leaves nothing to factor.
@pytest.mark.parametrize("seed", [0, 1, 3, 4, 7])
@pytest.mark.parametrize(
    ("how", "kind"), [("imported", "chain"), ("imported", "characters"), ("imported", "skip"), ("unfactored", "chain")]
)
def test_a_graph_that_does_not_tell_its_phones_pays_for_the_letters_of_its_words(seed, how, kind):
    rng = random.Random(seed)
    units, table, lm = rm.problem(seed, kind)
    graph = without_a_lexicon(how, units, table, lm)
    scores = rm.scores(seed, units, 9, spread=2)[:, : graph.num_columns]
    plain = Decoder(graph, beam=math.inf, nbest=5000, lattice_beam=14).decode_scores(scores)
    said = rng.choice([one.text.split() for one in plain.nbest[1:30] if one.text])
    phrases = [said[:2], [rng.choice([word for word in table if word != said[0]])]]
    letters = {word: [word] for word in table}
    expected = min(one.cost - 1.2 * phones_in_phrases(one.text.split(), phrases, letters) for one in plain.nbest)
    boosted = Decoder(graph, beam=math.inf, hotwords=list(map(" ".join, phrases)), hotword_weight=1.2)
    assert boosted.decode_scores(scores).cost == pytest.approx(expected, abs=3e-3)


@pytest.mark.parametrize("how", ["imported", "unfactored"])
def test_such_a_graph_has_its_hotwords_in_a_stream_a_lattice_and_a_pickle(how):
    units, table, lm = rm.problem(0, "chain")
    graph = without_a_lexicon(how, units, table, lm)
    scores = rm.scores(0, units, 30, spread=2)[:, : graph.num_columns]
    plain = Decoder(graph, beam=math.inf).decode_scores(scores)
    decoder = Decoder(graph, beam=math.inf, hotwords=[plain.words[0].word], nbest=1)
    found = decoder.decode_scores(scores)
    assert found.cost < plain.cost
    assert found.nbest[0].cost == pytest.approx(found.cost, abs=2e-3)
    assert pickle.loads(pickle.dumps(decoder)).decode_scores(scores) == found
    stream = decoder.stream(id=found.id)
    for chunk in np.array_split(scores, 4):
        stream.accept_scores(chunk)
    assert stream.finish() == found
    # The same search serves the next call.
    assert decoder.decode_scores(scores, hotwords=[]).cost == pytest.approx(plain.cost)


def test_an_imported_graph_takes_hotwords_as_written_and_names_those_that_it_lacks(caplog):
    lm = LanguageModel.train(["two cats", "two cats", "two cots", "a dog"])
    exported = compile_graph(tokens=LETTERS, lm=lm, closed_vocabulary=True, backoff="epsilon").to_fst()
    decoder = Decoder(import_graph(exported, exported.output_symbols()))
    scores = spelled("two cats")
    scores[10, LETTERS.index("o")] = -1
    assert decoder.decode_scores(scores).text == "two cats"
    assert decoder.decode_scores(scores, hotwords=["2 Cots", "zebra"]).text == "two cots"
    assert "cannot say 1 of the hotwords: 'zebra'" in caplog.text
    # A phrase that is only begun earns nothing, and prunes nothing.
    begun = decoder.decode_scores(scores, hotwords=["two cots a dog :2"])
    assert (begun.text, begun.cost) == ("two cats", pytest.approx(decoder.decode_scores(scores).cost))
