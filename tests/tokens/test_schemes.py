"""Text that a real tokenizer has cut into tokens decodes to that text, in every scheme."""

import json
import random

import numpy as np
import pytest

from lvwfst import Decoder, Error, Graph, LanguageModel, align, compile_graph, fst, info
from lvwfst.compiler.recipe import ENGINES
from lvwfst.tokens.schemes.catalog import SCHEMES, recognized_scheme
from tests.formats.checks import refusal, warnings_in
from tests.model_files import scores_of, spelled, write, write_tokens, write_unigrams
from tests.random_models import in_process
from tests.tokens import samples
from tests.tokens.samples import CASES, without_needless_spaces


def sure_scores(sample, text, rng):
    """Each token lasts a frame or two, and only equal neighbours are sure to have a blank between them."""
    columns = [0]
    for column in map(sample.tokens.index, sample.encode(text)):
        columns += [0] * (column == columns[-1] or rng.random() < 0.6) + [column] * rng.randint(1, 2)
    return 20 * np.eye(len(sample.tokens), dtype=np.float32)[columns]


def problem(case, unspaced, folder, seed=0, write_case=str):
    _, scripts, make = CASES[case]
    text = samples.random_text(seed, scripts, unspaced or not scripts)
    rng, corpus = random.Random(seed), text.corpus()
    lm = LanguageModel.train([*text.known, *(" ".join(text.sentence(rng, text.known)) for _ in range(60))], order=2)
    written = {one(line) for line in corpus for one in (str, write_case)}
    return text, lm, make(folder, sorted(written))


def as_written(words, sample, rng):
    """Beside a script without spaces, writers put a space or not."""
    texts = [rng.choice([str, without_needless_spaces])(" ".join(words)), " ".join(words)]
    # A tokenizer may lack a piece for a letter in a new place.
    return next(
        text
        for text in texts
        if "[UNK]" not in sample.encode(text) and len("".join(sample.encode(text))) >= len(text.replace(" ", ""))
    )


def test_every_scheme_has_a_case():
    assert {scheme for scheme, _, _ in CASES.values()} == set(SCHEMES)


@pytest.mark.parametrize("has_tokenizer", [True, False], ids=["tokenizer", "tokens alone"])
@pytest.mark.parametrize("unspaced", [False, True], ids=["spaced", "mixed"])
@pytest.mark.parametrize("case", CASES)
def test_words_inside_and_outside_the_lm(case, unspaced, has_tokenizer, tmp_path):
    seed = 2 * unspaced + has_tokenizer
    (text, lm, sample), rng = problem(case, unspaced, tmp_path, seed), random.Random(seed)
    sample = sample if has_tokenizer else samples.only_tokens(sample, tmp_path / "alone")
    graph = compile_graph(tokens=sample.file, lm=lm)
    assert info(graph)["recipe"]["token_scheme"] == CASES[case][0] and not graph.missing_words
    decoders = [Decoder(graph), Decoder(graph, search="tree"), Decoder(compile_graph(tokens=sample.file, lm="none"))]
    for _ in range(25):
        words = text.sentence(rng, text.known + text.others)
        scores = sure_scores(sample, as_written(words, sample, rng), rng)
        results = [decoder.decode_scores(scores) for decoder in decoders]
        assert [without_needless_spaces(one.text) for one in results] == [without_needless_spaces(" ".join(words))] * 3
        assert all(word.unknown == (word.word not in text.known) for word in results[0].words)


@pytest.mark.parametrize("unspaced", [False, True], ids=["spaced", "mixed"])
@pytest.mark.parametrize("case", [name for name in CASES if name not in ("underscore", "subword-nmt")])
def test_a_closed_vocabulary_has_the_tokenizers_own_spellings(case, unspaced, tmp_path):
    (text, lm, sample), rng = problem(case, unspaced, tmp_path), random.Random(1)
    graph = compile_graph(tokens=sample.file, lm=lm, closed_vocabulary=True)
    for _ in range(25):
        words = text.sentence(rng, text.known)
        scores = sure_scores(sample, " ".join(words), rng)
        result = Decoder(graph, nbest=1, blank_penalty=0).decode_scores(scores)
        # No frame has gone against its best token.
        assert (result.text.split(), result.nbest[0].acoustic) == (words, pytest.approx(-20 * len(scores)))


def test_a_tokenizer_json_spells_alike_whatever_it_was_set_to_for_training(tmp_path, caplog):
    _, lm, sample = problem("gpt2", False, tmp_path)
    expected = info(compile_graph(tokens=sample.file, lm=lm, closed_vocabulary=True))
    content = json.loads(sample.file.read_text())
    content["model"]["dropout"] = 0.9
    content["truncation"] = {"direction": "Right", "max_length": 1, "strategy": "LongestFirst", "stride": 0}
    sample.file.write_text(json.dumps(content), "utf-8-sig")
    assert info(compile_graph(tokens=sample.file, lm=lm, closed_vocabulary=True))["arcs"] == expected["arcs"]
    assert not warnings_in(caplog)


def test_a_tokenizer_that_cannot_be_loaded_is_not_passed_over(tmp_path):
    _, lm, sample = problem("gpt2", False, tmp_path)
    tokens = write_tokens(tmp_path, sample.tokens)
    whole = sample.file.read_text()
    write(sample.file, whole.replace("Metaspace", "OfALaterVersion"))
    assert "cannot load it" in refusal(lambda _: compile_graph(tokens=tokens, lm=lm), sample.file)
    write(sample.file, whole[:-20])
    assert "not valid JSON" in refusal(lambda _: compile_graph(tokens=tokens, lm=lm), sample.file, 1)


def test_a_word_that_the_tokenizer_fails_on_is_only_missing(tmp_path):
    text, _, sample = problem("metaspace", False, tmp_path)
    lm = write_unigrams(tmp_path, f"{text.known[0]} ωμέγα")
    assert list(compile_graph(tokens=sample.file, lm=lm).missing_words) == ["ωμέγα"]


@pytest.mark.parametrize("case", ["characters", "bpe", "byte fallback", "byte-level", "wordpiece", "end-of-word"])
def test_a_model_with_both_cases_serves_an_lm_with_one(case, tmp_path):
    """test_folded_schemes.py has the folded graph that it gets by default."""
    (text, lm, sample), rng = problem(case, False, tmp_path, write_case=str.title), random.Random(2)
    graphs = (compile_graph(tokens=sample.file, lm=lm, closed_vocabulary=one, fold=False) for one in (True, False))
    closed, open_ = map(Decoder, graphs)
    for decoder, words in [(closed, text.known), (open_, text.known + text.others)] * 20:
        said = text.sentence(rng, words)
        written = " ".join(rng.choice([str, str.capitalize])(word) for word in said)
        assert decoder.decode_scores(sure_scores(sample, written, rng)).text.split() == said


def test_an_lm_with_both_cases_keeps_its_words_apart(tmp_path):
    tokens = ["<pad>", "|", *"usaUSA"]
    decoder = Decoder(compile_graph(tokens=tokens, lm=write_unigrams(tmp_path, "us US usa"), fold=False))
    assert decoder.decode_scores(spelled("US Usa us USA", tokens)).text == "US usa us usa"


@pytest.mark.parametrize("case", ["characters", "byte-level"])
def test_every_way_to_build_a_graph_keeps_spaced_words_apart(case, tmp_path):
    (text, lm, sample), rng = problem(case, True, tmp_path), random.Random(3)
    parts = fst.Parts(sample.file, None, lm)
    with in_process():
        graphs = [compile_graph(tokens=sample.file, lm=lm, engine=engine) for engine in ENGINES]
        graphs.append(compile_graph(tokens=sample.file, lm=lm, skip=["factor"]))
    compile_graph(tokens=sample.file, lm=lm, static_ngrams=0).save(tmp_path / "graph")
    graphs += [
        Graph.load(tmp_path / "graph"),
        Graph.from_fst(fst.compose(parts.T, fst.compose(parts.L, parts.G)), parts),
    ]
    for joined in text.others[-6:]:
        words = [text.known[0], joined, text.known[1]]
        scores = sure_scores(sample, " ".join(words), rng)
        assert [Decoder(graph).decode_scores(scores).text.split() for graph in graphs] == [words] * 5
        assert [word.word for word in align(graphs[0], scores, words).words] == words


@pytest.mark.parametrize("separator", ["|", "▁"])
def test_a_separator_that_is_never_written_does_not_stop_the_lm(separator, tmp_path):
    tokens = ["<blk>", separator, *"今天气很好"]
    decoder = Decoder(compile_graph(tokens=tokens, lm=write_unigrams(tmp_path, "今天 天气 很 好")))
    assert decoder.decode_scores(spelled("今天天气很好", tokens)).text == "今天 天气 很 好"


@pytest.mark.parametrize(
    ("tokens", "scheme"),
    [
        ("| a b ġ Ġ ħ", "characters"),  # Maltese
        ("▁rī ▁un ās ī ū ▁ r", "sentencepiece"),  # Latvian
        ("Ġcaf é Ġa c", "gpt2"),
        ("a @ @@ @U _ t_h sil k p s m n", "unseparated"),  # Phones
        ("| 가 나 다 ㅏ ㅋ", "characters"),
    ],
)
def test_letters_that_look_like_marks(tokens, scheme):
    assert recognized_scheme(tokens.split()) == scheme


def test_the_scheme_is_printed_and_can_be_chosen(tmp_path, caplog):
    caplog.set_level("INFO")
    tokens = ["<blk>", "_a", *"bcdefgh"]
    inputs = {"tokens": write_tokens(tmp_path, tokens), "lm": "none"}
    scores = scores_of(["_a", "b", "_a", "c"], tokens)
    assert Decoder(compile_graph(**inputs)).decode_scores(scores).text == "_ab_ac"
    assert "scheme is unseparated" in caplog.text and not warnings_in(caplog)
    assert Decoder(compile_graph(**inputs, token_scheme="underscore")).decode_scores(scores).text == "ab ac"
    with pytest.raises(Error, match="choose from byte-fallback"):
        compile_graph(**inputs, token_scheme="bpe")


@pytest.mark.parametrize("tokens", ["<blk> <unk> <s> | a b c", "<blk> <unk> <s> ▁ ▁a ▁bc a b", "<blk> <unk> 一 二 三"])
def test_with_no_lm_any_scores_give_the_greedy_text(tokens):
    tokens = tokens.split()
    decoder = Decoder(compile_graph(tokens=tokens, lm="none"))
    for seed in range(30):
        scores = np.random.default_rng(seed).normal(0, 5, (30, len(tokens)))
        best = scores.argmax(axis=1)
        written = "".join(tokens[column] for column in best[np.diff(best, prepend=-1) != 0])
        greedy = written.replace("<blk>", "").replace("<s>", "").replace("|", " ").replace("▁", " ").split()
        # A run of <unk> is one word.
        expected = [word for at, word in enumerate(greedy) if not (at and word == greedy[at - 1] == "<unk>")]
        assert decoder.decode_scores(scores).text.split() == expected, seed


@pytest.mark.parametrize("options", [{"lexicon": {"a": ["a"]}}, {"add_words": ["a"]}, {"closed_vocabulary": True}])
def test_no_lm_has_no_vocabulary(options):
    with pytest.raises(Error, match="need a vocabulary"):
        compile_graph(tokens=["<blk>", "a"], lm="none", **options)
