"""Every cut of a word into pieces reaches that word, and nothing else does. Brute force lists the cuts."""

import math
import random
from itertools import combinations, pairwise, product

import numpy as np
import pytest

from lvwfst import Decoder, Error, Graph, LanguageModel, align, compile_graph
from lvwfst.compiler.stages import StageLog
from tests import oracles
from tests.model_files import scores_of, write, write_unigrams
from tests.random_models import in_process

EXACT = {"beam": math.inf, "acoustic_scale": 1, "word_penalty": 0}


def _marked(before="", after=""):
    return lambda word: [*filter(None, [before]), *word, *filter(None, [after])]


def _joined(letters, is_first, is_last):
    return "".join(letters)


# How a scheme writes a word letter by letter, and how it names a piece of those letters
SCHEMES = {
    "sentencepiece": (_marked("▁"), _joined),
    "underscore": (_marked("_"), _joined),
    "gpt2": (_marked("Ġ"), _joined),
    "byte-level": (lambda word: ["Ġ", *word.replace("é", "Ã©")], _joined),
    "end-of-word": (_marked(after="</w>"), _joined),
    "wordpiece": (list, lambda letters, is_first, _: "##" * (not is_first) + "".join(letters)),
    "subword-nmt": (list, lambda letters, _, is_last: "".join(letters) + "@@" * (not is_last)),
}


class Problem:
    """Random words, and pieces for a few cuts of each. So many a letter has no piece of its own."""

    def __init__(self, scheme, seed=0):
        self.scheme = scheme
        self.rng = rng = random.Random(seed)
        self.words = sorted({"".join(rng.choices("abcé", k=rng.randint(1, 5))) for _ in range(7)})
        pieces = {piece for word in self.words for cut in rng.choices(self._all_cuts(word), k=4) for piece in cut}
        self.tokens = ["<blk>", *sorted(pieces)]
        self.sentences = [" ".join(rng.choices(self.words, k=rng.randint(1, 3))) for _ in range(12)]
        self.lm = LanguageModel.train(self.words + self.sentences, order=2)

    def _all_cuts(self, word):
        write_letters, name = SCHEMES[self.scheme]
        letters = write_letters(word)
        size = len(letters)
        edges = ((0, *inner, size) for count in range(size) for inner in combinations(range(1, size), count))
        return [[name(letters[start:end], start == 0, end == size) for start, end in pairwise(one)] for one in edges]

    def cuts(self, word):
        return [cut for cut in self._all_cuts(word) if set(cut) <= set(self.tokens)]

    def compile(self, **options):
        with in_process():
            return compile_graph(tokens=self.tokens, token_scheme=self.scheme, frame_shift=1, **options)

    def said(self, cuts):
        """Scores with a blank after each piece, and each word's first frame and end."""
        columns = [column for cut in cuts for piece in cut for column in (self.tokens.index(piece), 0)]
        edges = np.cumsum([0, *(2 * len(cut) for cut in cuts)])
        # Where a word may lack its mark, one that stands alone is a pause.
        times = [
            (start + 2 * (cut[0] == "Ġ"), end - 1) for cut, (start, end) in zip(cuts, pairwise(edges), strict=True)
        ]
        return np.where(np.eye(len(self.tokens))[columns], 0, -50).astype(np.float32), times

    def sentences_in_every_cut(self):
        """Each cut of each word, between two other words."""
        for word in self.words:
            for cut in self.cuts(word):
                before, after = self.rng.choices(self.words, k=2)
                cuts = [self.rng.choice(self.cuts(before)), cut, self.rng.choice(self.cuts(after))]
                yield [before, word, after], *self.said(cuts)


def times_of(result):
    return [(word.start, word.end) for word in result.words]


def ctc_cost(columns, scores):
    """Viterbi over the columns with blanks around them."""
    states = np.insert(np.zeros(len(columns) + 1, int), np.arange(1, len(columns) + 1), columns)
    may_skip = np.r_[False, False, states[2:] != states[:-2]]
    costs = np.r_[0, np.full(len(states) - 1, np.inf)]
    for frame in scores:
        skipping = np.where(may_skip, np.roll(costs, 2), np.inf)
        costs = np.minimum.reduce([costs, np.r_[np.inf, costs[:-1]], skipping]) - frame[states]
    return costs[-2:].min()


@pytest.mark.parametrize(
    "options",
    [
        {"closed_vocabulary": True},
        {"closed_vocabulary": True, "engine": "openfst"},
        {"closed_vocabulary": True, "skip": ["det-lg", "factor"], "layout": "depth-first"},
        {"closed_vocabulary": True, "static_ngrams": 0, "layout": "unsorted"},
    ],
    ids=["direct", "openfst", "unoptimized", "whole LM"],
)
@pytest.mark.parametrize("scheme", SCHEMES)
def test_every_cut_has_the_lms_cost_and_its_own_times(scheme, options):
    problem = Problem(scheme)
    decoder = Decoder(problem.compile(lm=problem.lm, **options), **EXACT)
    for words, scores, times in problem.sentences_in_every_cut():
        result = decoder.decode_scores(scores)
        assert result.text.split() == words
        assert result.cost == pytest.approx(problem.lm.cost(words), abs=1e-3)
        assert times_of(result) == times


@pytest.mark.parametrize("engine", ["direct", "openfst"])
@pytest.mark.parametrize("scheme", SCHEMES)
def test_an_open_vocabulary_gives_every_cut_to_the_lm(scheme, engine):
    problem = Problem(scheme, seed=1)
    graph = problem.compile(lm=problem.lm, engine=engine)
    decoder = Decoder(graph, unknown_penalty=20, nbest=3, min_active=0, **EXACT | {"beam": 45})
    for words, scores, _ in problem.sentences_in_every_cut():
        nbest = decoder.decode_scores(scores).nbest
        assert nbest[0].text.split() == words
        assert nbest[0].cost == pytest.approx(problem.lm.cost(words), abs=1e-3)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("scheme", ["sentencepiece", "end-of-word", "wordpiece", "subword-nmt"])
def test_n_best_lists_and_the_exported_graph_have_each_sentences_best_cut(scheme, seed):
    problem = Problem(scheme, seed)
    sentences = sorted({" ".join(sentence.split()[:2]) for sentence in problem.sentences[:5]})
    scores = np.log(np.random.default_rng(seed).dirichlet(np.ones(len(problem.tokens)), 14)).astype(np.float32)
    expected = {}
    for sentence in sentences:
        cuts = product(*map(problem.cuts, sentence.split()))
        paths = ([problem.tokens.index(piece) for cut in one for piece in cut] for one in cuts)
        expected[sentence] = math.log(len(sentences)) + min(ctc_cost(columns, scores) for columns in paths)

    graph = problem.compile(grammar=sentences, reject=False)
    nbest = Decoder(graph, nbest=20, lattice_beam=100, **EXACT).decode_scores(scores).nbest
    assert len(nbest) == len(expected)
    assert {one.text: one.cost for one in nbest} == pytest.approx(expected, abs=2e-3)
    exported = graph.to_fst(acoustic_scale=1, word_penalty=0)
    assert oracles.shortest_path(exported, scores) == pytest.approx(min(expected.values()), abs=2e-3)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("scheme", SCHEMES)
def test_no_path_leads_into_a_word_that_the_pieces_cannot_finish(scheme, seed):
    problem = Problem(scheme, seed)
    fst = problem.compile(grammar=problem.sentences).to_fst()
    assert fst.copy().connect().num_states() == fst.num_states()


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_stored_graph_takes_every_cut_of_a_slots_values(scheme, tmp_path):
    problem = Problem(scheme, seed=2)
    first, last, *values = problem.words
    problem.compile(grammar=[f"{first} $name {last}"], slots=["name"], reject=False).save(tmp_path / "graph")
    decoder = Decoder(Graph.load(tmp_path / "graph"), slots={"name": values}, **EXACT)
    for value in values:
        for cut in problem.cuts(value):
            scores, times = problem.said([problem.rng.choice(problem.cuts(first)), cut, problem.cuts(last)[-1]])
            result = decoder.decode_scores(scores)
            assert result.slots == {"name": [value]}
            assert result.cost == pytest.approx(math.log(len(values)), abs=1e-3)
            assert times_of(result) == times


@pytest.mark.parametrize("scheme", SCHEMES)
def test_every_cut_of_an_added_hotword_costs_the_same(scheme, tmp_path):
    problem = Problem(scheme, seed=3)
    word = max(problem.words, key=lambda word: len(problem.cuts(word)))
    lm = write_unigrams(tmp_path, " ".join(set(problem.words) - {word}))
    decoder = Decoder(problem.compile(lm=lm, add_words=[word], closed_vocabulary=True), **EXACT)
    plain, biased = (
        [decoder.decode_scores(problem.said([cut])[0], hotwords=hotwords).cost for cut in problem.cuts(word)]
        for hotwords in ([], [word])
    )
    assert np.ptp(plain) < 1e-3
    assert np.ptp(biased) < 1e-3
    assert biased[0] < plain[0] < 20


@pytest.mark.parametrize("strict", [False, True])
@pytest.mark.parametrize("scheme", SCHEMES)
def test_alignment_follows_the_cut_that_the_model_writes(scheme, strict):
    problem = Problem(scheme)
    graph = problem.compile(grammar=problem.words[:2])
    for words, scores, times in list(problem.sentences_in_every_cut())[::3]:
        assert times_of(align(graph, scores, words, strict=strict)) == times


def decoded(tokens, pieces, **options):
    """The words, if no frame has gone against its piece."""
    tokens = ["<blk>", *tokens.split()]
    with in_process():
        graph = compile_graph(tokens=tokens, reject=False, **options)
    result = Decoder(graph, **EXACT).decode_scores(scores_of(pieces.split(), tokens, lead=100))
    return " ".join(word.word for word in result.words) if result.cost < 50 else None


@pytest.mark.parametrize(
    ("tokens", "pieces", "text"),
    [
        ("▁ ▁é ▁a é a <0x61> <0xC3> <0xA9>", "▁ <0xC3> <0xA9> <0x61>", "éa"),
        ("▁ ▁Ca ▁ca ▁cat C c A a T t AT", "▁ C a t ▁ C AT ▁ca t", "cat cat cat"),
        ("▁ ▁今天 ▁今 今天 今 天 天气 气 ▁a ▁ab a b", "▁ 今 天 天 气 a b ▁今 天", "今天 天气 ab 今天"),
        ("今天 今 天 天气 气", "今 天 天气", "今天 天气"),
        ("| c h ch a t", "c h a t | ch a t", "chat chat"),
    ],
    ids=["byte fallback", "both cases", "mixed scripts", "unseparated", "digraphs"],
)
@pytest.mark.parametrize("fold", [True, False])
def test_cuts_in_other_kinds_of_token(tokens, pieces, text, fold):
    assert decoded(tokens, pieces.replace("天 天", "天 _ 天"), grammar=[text], fold=fold) == text


def test_a_lexicon_gets_more_cuts_only_if_it_spells():
    tokens = "<unk> ▁ ▁k ▁c ▁cat ▁kat a t at"
    spelling = {"cat": ["▁cat"]}
    sounds = {"cat": ["▁kat"]}
    assert decoded(tokens, "▁c at", grammar=["cat"], lexicon=spelling) == "cat"
    assert decoded(tokens, "▁kat", grammar=["cat"], lexicon=sounds) == "cat"
    assert decoded(tokens, "▁k at", grammar=["cat"], lexicon=sounds) is None
    assert decoded(tokens, "▁c at <unk>", grammar=["cat"], lexicon={"cat": ["▁cat <unk>"]}) == "cat"


@pytest.mark.parametrize("engine", ["direct", "openfst"])
def test_words_that_are_written_alike_and_a_wildcard_after_them(engine, tmp_path):
    grammar = write(tmp_path / "a.gram", "#JSGF V1.0; grammar a; public <s> = Cat at | cat cat <GARBAGE>;")
    tokens = "▁ ▁c ▁cat ▁at ▁x c a t at x"
    assert decoded(tokens, "▁ c at ▁ a t", grammar=grammar, engine=engine) == "Cat at"
    assert decoded(tokens, "▁c a t ▁cat ▁x x", grammar=grammar, engine=engine) == "cat cat <unk>"


def test_alignment_does_not_depend_on_the_weights_for_the_graphs_lm():
    problem = Problem("sentencepiece")
    words = problem.rng.choices(problem.words, k=150)
    scores = problem.said([problem.rng.choice(problem.cuts(word)) for word in words])[0] / 12
    scores += np.random.default_rng(0).normal(0, 1.5, scores.shape).astype(np.float32)
    graph = problem.compile(lm=problem.lm)
    found = []
    for scale, blank_penalty in ((1, 0), (8, 3)):
        graph.data.manifest.defaults.update(acoustic_scale=scale, blank_penalty=blank_penalty)
        found.append([times_of(align(graph, scores, words, strict=strict)) for strict in (False, True)])
    assert found[0] == found[1]


def test_the_memory_limit_stops_the_cutting(monkeypatch):
    def check(stages):
        if stages.done and stages.done[-1].name == "min(F)" and next(calls):
            raise Error("over the limit")

    # The first call closes the stage before.
    calls = iter([False, True])
    monkeypatch.setattr(StageLog, "check", check)
    with pytest.raises(Error, match="over the limit"):
        compile_graph(tokens=["<blk>", "▁a", "a"], grammar=["aa"])


def test_a_long_word_takes_space_in_proportion():
    graph = compile_graph(tokens=["<blk>", "▁", "▁a", "a", "aa", "aaa"], grammar=["a" * 900])
    assert graph.stages[-1].arcs < 3 * 901
