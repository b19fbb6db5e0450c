"""LMs over a model's letters or pieces, which the search applies to the network that reads any tokens."""

import itertools
import pickle
import random
import string

import numpy as np
import pytest

import lvwfst
from lvwfst import Decoder, Graph, LanguageModel, compile_graph
from lvwfst.search.graph.scorers import search_graph
from tests.formats.arpa_samples import arpa_text, as_ngrams, formula_cost, random_ngrams, random_sentences
from tests.formats.checks import warnings_in, written
from tests.formats.kenlm_samples import kenlm_cost, write_kenlm_trie, write_probing

LETTERS = ["<blk>", "|", *string.ascii_lowercase, "'"]
PIECES = ["<unk>", "▁", "▁the", "▁cat", "▁hat", "▁sat", "▁a", "at", *string.ascii_lowercase, ",", "<blk>"]
TEXT = ["the cat sat", "a cat ran down", "the cat fell", "the dog sat by a cat"]


def of_letters(text=TEXT, order=5, separator="|", before="", after=""):
    lines = [[separator if one == " " else one for one in before + line + after] for line in text]
    return LanguageModel.train([" ".join(line) for line in lines], order)


def path_cost(graph, columns):
    paths = search_graph(graph.data).start()
    for column in columns:
        paths = paths.after(column)
    return paths.final_cost()


def scores_of(tokens, frames):
    """A frame is a token, or its rivals with their probabilities. A blank follows each."""
    rows = np.full((2 * len(frames), len(tokens)), 1e-6)
    rows[1::2, tokens.index("<blk>")] = 1
    for row, frame in zip(rows[::2], frames, strict=True):
        for token, probability in ({frame: 1} if isinstance(frame, str) else frame).items():
            row[tokens.index(token)] = probability
    return np.log(rows / rows.sum(axis=1, keepdims=True))


HAT_OR_CAT = scores_of(LETTERS, [*"the|", {"h": 0.55, "c": 0.45}, *"at|sat|"])


def write_arpa(path, ngrams):
    return written(path, arpa_text({("<unk>",): (-4, 0)} | ngrams))


@pytest.mark.parametrize("order", [2, 6])
@pytest.mark.parametrize("write", [write_arpa, write_probing, write_kenlm_trie])
@pytest.mark.parametrize("as_ids", [False, True])
def test_pieces_cost_what_kenlm_gives(as_ids, write, order, tmp_path):
    """Among NeMo's codes are two kinds of white space, and characters that NFC would change or merge."""
    tokens = [*(f"▁w{number}" if number % 3 else f"w{number}" for number in range(810)), "<blk>"]
    used = [1, 24, 27, 33, 60, 83, 668, 669, 732, 733, 736, 784, 794, 803]
    names = {column: chr(100 + column) if as_ids else tokens[column] for column in used}
    rng = random.Random(order)
    seen = [used, *random_sentences(rng, used, 40)]
    path = write(tmp_path / "lm", random_ngrams(rng, order, [[names[one] for one in line] for line in seen]))
    compile_graph(tokens=tokens, lm=path).save(tmp_path / "graph")
    graph = Graph.load(tmp_path / "graph")
    graph.verify()
    sentences = [[1, *line] for line in seen + random_sentences(rng, used, 40)]
    expected = kenlm_cost(path, [[names[one] for one in line] for line in sentences])
    assert [path_cost(graph, line) for line in sentences] == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("separator", ["|", "<space>", "▁", "_", "#", "<SPACE>"])
@pytest.mark.parametrize(("before", "after"), [("", ""), ("", " "), (" ", "")])
def test_letters_cost_what_kenlm_gives_wherever_the_model_puts_spaces(separator, before, after, tmp_path):
    path = tmp_path / "lm.arpa"
    of_letters(TEXT, 6, separator, before, after).save(path)
    graph = compile_graph(tokens=[token.upper() for token in LETTERS], lm=path)
    for sentence in ("the cat sat", "a hat fell down", "cat"):
        (expected,) = kenlm_cost(path, [[separator if one == " " else one for one in before + sentence + after]])
        assert graph.sentence_cost(sentence) == pytest.approx(expected, abs=1e-3)
        for text in (sentence, f" {sentence} ", sentence.replace(" ", "  ") + "  "):
            columns = [LETTERS.index(one) for one in text.replace(" ", "|")]
            assert path_cost(graph, columns) == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("write", [write_arpa, write_probing, write_kenlm_trie])
def test_each_format_may_have_flashlights_order(write, tmp_path):
    """KenLM's Python module stops at order 6."""
    lines = [line.replace(" ", "|") for line in TEXT]
    ngrams = random_ngrams(random.Random(0), 20, lines)
    graph = compile_graph(tokens=LETTERS, lm=write(tmp_path / "lm", ngrams))
    for line in [*lines, f"{lines[3]}|{lines[1]}"]:
        assert path_cost(graph, map(LETTERS.index, line)) == pytest.approx(formula_cost(ngrams, line), abs=1e-3)


def test_an_lm_of_letters_gives_each_cut_into_pieces_the_same_cost():
    lm = of_letters()
    graph = compile_graph(tokens=PIECES, lm=lm)
    for cut in ("▁the ▁cat", "▁ t h e ▁ c at", "t h e ▁cat", "▁the , ▁cat"):
        assert path_cost(graph, map(PIECES.index, cut.split())) == pytest.approx(lm.cost(list("the|cat")), abs=1e-3)


def test_a_token_that_the_lm_lacks_is_its_unknown_word_or_as_rare_as_its_rarest(tmp_path):
    ngrams = {("<s>",): (-99, 0), ("</s>",): (-1, 0), ("a",): (-0.5, 0), ("|",): (-0.6, 0), ("b",): (-2, 0)}
    ngrams["a", "|"] = (-0.3, 0)
    graph = compile_graph(tokens=LETTERS, lm=write_arpa(tmp_path / "open", ngrams))
    assert path_cost(graph, [2, 20]) == pytest.approx(kenlm_cost(tmp_path / "open", ["as"])[0], abs=1e-3)
    graph = compile_graph(tokens=LETTERS, lm=write_probing(tmp_path / "closed", ngrams))
    assert path_cost(graph, [2, 20]) == pytest.approx(formula_cost(ngrams, "ab"), abs=1e-3)


@pytest.mark.parametrize("order", [1, 3, 20])
def test_the_search_finds_what_brute_force_does(order, tmp_path):
    rng = random.Random(order)
    lines = ["|".join("".join(rng.choices("ab", k=rng.randint(1, 3))) for _ in range(9)) for _ in range(20)]
    LanguageModel.train([" ".join(line) for line in lines], order).save(tmp_path / "lm.ngrams")
    ngrams = as_ngrams(LanguageModel.load(tmp_path / "lm.ngrams").data)
    graph = compile_graph(tokens=["<blk>", "|", "a", "b"], lm=tmp_path / "lm.ngrams")
    decoder = Decoder(graph, beam=np.inf, acoustic_scale=2, word_penalty=0.5, nbest=3, lattice_beam=20)
    for seed in range(3):
        scores = np.log(np.random.default_rng(seed).dirichlet([1] * 4, 6))
        costs = {}
        for path in itertools.product(range(4), repeat=len(scores)):
            words = "".join("- ab"[column] for column, _ in itertools.groupby(path) if column).split()
            sound = -2 * scores[range(len(scores)), path].sum()
            costs[" ".join(words)] = min(costs.get(" ".join(words), np.inf), sound + 0.5 * len(words))
        ranked = sorted((cost + formula_cost(ngrams, text.replace(" ", "|")), text) for text, cost in costs.items())
        result = decoder.decode_scores(scores)
        assert [one.text for one in result.nbest] == [text for _, text in ranked[:3]]
        assert [one.cost for one in result.nbest] == pytest.approx([cost for cost, _ in ranked[:3]], abs=1e-2)
        assert result.nbest[0].lm == pytest.approx(formula_cost(ngrams, result.text.replace(" ", "|")), abs=1e-2)


def test_results_have_known_words_with_times_also_in_a_stream_or_another_process(caplog):
    decoder = pickle.loads(pickle.dumps(Decoder(compile_graph(tokens=LETTERS, lm=of_letters()))))
    scores = np.tile(HAT_OR_CAT, (400, 1))
    result = decoder.decode_scores(scores)
    assert result.text == " ".join(["the cat sat"] * 400)
    assert [word.start for word in result.words[:3]] == [0, 0.16, 0.32]
    assert not any(word.unknown for word in result.words)
    stream = decoder.stream()
    partials = [stream.accept_scores(chunk) for chunk in np.array_split(scores, 100)]
    assert partials[0].text.startswith("the cat sat")
    assert stream.finish().words == result.words
    assert not warnings_in(caplog)


def test_hotwords_outweigh_the_lm():
    decoder = Decoder(compile_graph(tokens=LETTERS, lm=of_letters(TEXT * 3)))
    assert decoder.decode_scores(HAT_OR_CAT).text == "the cat sat"
    assert decoder.decode_scores(HAT_OR_CAT, hotwords=["the hat"]).text == "the hat sat"


@pytest.mark.parametrize(
    ("tokens", "line", "rival"),
    [
        (PIECES, "▁the ▁cat s", "▁hat"),
        (["<blk>", "the", "cat", "hat", "##s", "##t"], "the cat ##s", "hat"),
        (["<blk>", "the", "cat@@", "hat@@", "s"], "the cat@@ s", "hat@@"),
    ],
)
def test_pieces_of_each_kind_decode(tokens, line, rival):
    first, second, third = line.split()
    scores = scores_of(tokens, [first, {rival: 0.52, second: 0.48}, third])
    graph = compile_graph(tokens=tokens, lm=LanguageModel.train([line] * 5 + [f"{rival} {third}"], 6))
    assert Decoder(graph).decode_scores(scores).text == "the cats"


def test_a_narrower_lm_gets_more_weight_and_no_word_is_parted_where_the_tokens_show_no_edge():
    rng = random.Random(0)
    noise = [" ".join("".join(rng.choices(string.ascii_lowercase, k=4)) for _ in range(9)) for _ in range(30)]
    for tokens in (LETTERS, PIECES):
        narrow, wide = (compile_graph(tokens=tokens, lm=of_letters(text)).defaults for text in (TEXT * 9, noise))
        assert narrow["acoustic_scale"] < wide["acoustic_scale"] / 2
        assert narrow["unknown_penalty"] == 0
    tokens = ["<blk>", "▁", "▁猫", "吃", "鱼"]
    graph = compile_graph(tokens=tokens, lm=LanguageModel.train(["▁猫 吃 鱼"]))
    assert Decoder(graph).decode_scores(scores_of(tokens, tokens[2:])).text == "猫吃鱼"


SPELLED = [" ".join(word) for word in ("smith", "jones", "brown", "taylor")]
CHINESE = ["<blk>", "|", *"猫狗吃鱼，。"]


@pytest.mark.parametrize(
    ("tokens", "text", "order"),
    [
        (LETTERS, SPELLED, 3),
        (PIECES, SPELLED, 4),
        (PIECES, ["x y z", "y e s"], 6),
        (LETTERS, [f"{line} ." for line in SPELLED], 3),
        (LETTERS, ["i am a cat", "a b c", "o i a"], 6),
        (PIECES, ["a at", "at a"], 6),
        (["<blk>", "the", "cat", "##s", "##t"], ["the cat"], 6),
        (CHINESE, ["猫 吃 鱼 ， 狗 吃 鱼 。"], 6),
        (["<blk>", "▁", "▁猫狗", *CHINESE[2:]], ["猫 吃 鱼 ， 狗 吃 鱼 。"], 6),
    ],
)
def test_an_lm_of_short_words_is_one_of_words(tokens, text, order):
    assert text[0].split()[0] in compile_graph(tokens=tokens, lm=LanguageModel.train(text, order)).words


def test_an_lm_that_may_be_either_asks_which():
    lm = LanguageModel.train([" ".join(line) for line in TEXT], 5)
    with pytest.raises(lvwfst.Error, match=r"no separator.*lm_unit='word'.*lm_unit='token'"):
        compile_graph(tokens=LETTERS, lm=lm)
    assert "c" in compile_graph(tokens=LETTERS, lm=lm, lm_unit="word").words
    assert Decoder(compile_graph(tokens=LETTERS, lm=lm, lm_unit="token")).decode_scores(HAT_OR_CAT).text == TEXT[0]
    with pytest.raises(lvwfst.Error, match="lm_unit='token-id'"):
        compile_graph(tokens=PIECES, lm=LanguageModel.train(["f g i", "f h ~"]))


@pytest.mark.parametrize(
    ("tokens", "text", "unit"),
    [
        (PIECES, "▁un believ able", None),
        (LETTERS, "▁the ▁cat", None),
        (PIECES, "\x80 ħ", None),
        (LETTERS, "on", "token"),
    ],
)
def test_an_lm_over_another_models_tokens_is_refused(tokens, text, unit):
    with pytest.raises(lvwfst.Error, match="that are not this model's"):
        compile_graph(tokens=tokens, lm=LanguageModel.train([text]), lm_unit=unit)


def test_what_needs_words_is_refused_with_the_reason():
    lm = of_letters()
    graph = compile_graph(tokens=LETTERS, lm=lm, max_ngrams=60)
    assert lvwfst.info(graph)["recipe"]["ngrams"] <= 60
    options = [{"add_words": ["x"]}, {"adapt": TEXT}, {"closed_vocabulary": True}, {"lexicon": {"a": ["a"]}}]
    options += [{"slots": ["name"]}, {"static_ngrams": 9}, {"backoff": "epsilon"}, {"static": False}]
    for attempt in (
        *(lambda given=given: compile_graph(tokens=LETTERS, lm=lm, **given) for given in options),
        graph.to_fst,
        lambda: Decoder(graph, search="tree"),
        lambda: lvwfst.fst.Parts(LETTERS, None, lm),
        lambda: compile_graph(tokens=PIECES, lm=LanguageModel.train(["▁the ▁cat"])).sentence_cost("the cat"),
    ):
        with pytest.raises(lvwfst.Error, match="over tokens"):
            attempt()
