"""The tolerant search, against the strict one, brute force, and speech whose true times are known."""

import itertools
import math
import random
from string import ascii_lowercase

import numpy as np
import pytest
import soundfile

from lvwfst import Error, LanguageModel, align, compile_graph, examples
from lvwfst.alignment import anchors, garbage, penalties, tolerant
from lvwfst.alignment import scores as kept_scores
from tests import random_models as rm
from tests.tokens import test_schemes as schemes


def times(words):
    return [(word.word, word.start, word.end) for word in words if word.spoken]


@pytest.mark.parametrize("size", [0, 5, 200])
@pytest.mark.parametrize("kind", rm.KINDS)
def test_a_right_text_gets_the_strict_alignment(kind, size, caplog):
    units, table, lm = rm.problem(size, kind, size=12)
    graph, words = rm.build_graph(units, table, lm), random.Random(size).choices(list(table), k=size)
    scores = rm.spoken_scores(size, units, table, words)
    found, strict = align(graph, scores, words), align(graph, scores, words, strict=True)
    assert times(found.words) == times(strict.words) and len(found.words) == size and found.phones == strict.phones
    assert found.cost == pytest.approx(strict.cost, abs=1e-2) and found.seconds == strict.seconds
    assert not found.mismatches and not caplog.records


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("kind", ["plain", *rm.CTC_KINDS])
def test_the_words_that_are_skipped_are_the_cheapest_choice(kind, seed, monkeypatch):
    own = penalties.Penalties(garbage=math.inf, garbage_phone=0, garbage_frame=0, skip=2, skipped_word=0.5)
    for figures in ("PHONE_PENALTIES", "TOKEN_PENALTIES"):
        monkeypatch.setattr(garbage, figures, own)
    units, table, lm = rm.problem(seed, kind)
    graph, words = rm.build_graph(units, table, lm), random.Random(seed).choices(list(table), k=5)
    scores = rm.spoken_scores(seed, units, table, words[1:2] + words[3:], lead=3)

    def cost(kept):
        runs = sum(not is_kept for is_kept, _ in itertools.groupby(kept))
        try:
            forced = align(graph, scores, list(itertools.compress(words, kept)), strict=True).cost
        except Error:
            return math.inf
        return forced + own.skip * runs + own.skipped_word * kept.count(False)

    found, best = align(graph, scores, words), min(map(cost, itertools.product([True, False], repeat=5)))
    assert [found.cost, cost([word.spoken for word in found.words])] == pytest.approx([best] * 2, abs=1e-3)


@pytest.mark.parametrize("seed", range(20))
def test_without_a_cost_for_jumps_the_chain_is_a_longest_common_subsequence(seed, monkeypatch):
    monkeypatch.setattr(anchors, "JUMP_COST", 0)
    rng = np.random.default_rng(seed)
    heard, written = (rng.integers(2 + seed, size=rng.integers(1, 40)) for _ in range(2))
    longest = np.zeros((len(heard) + 1, len(written) + 1), int)
    for i, j in np.ndindex(len(heard), len(written)):
        longest[i + 1, j + 1] = max(longest[i, j] + (heard[i] == written[j]), longest[i, j + 1], longest[i + 1, j])
    chain = anchors.best_chain(heard, written)
    assert len(chain) == longest[-1, -1] and (np.diff(chain, axis=0) > 0).all()
    assert (heard[chain[:, 0]] == written[chain[:, 1]]).all()


def test_a_passage_is_matched_with_one_of_its_copies():
    passage = np.arange(30)
    # Each copy has an error that the other lacks.
    written = np.r_[np.where(passage == 25, -1, passage), np.where(passage == 5, -1, passage)]
    chain = anchors.best_chain(passage, written)
    assert len(chain) == 29 and len(set(chain[:, 1] - chain[:, 0])) == 1


@pytest.fixture(scope="module")
def letters():
    return compile_graph(tokens=examples.TOKENS, lm="none")


def passage(name):
    """A capital names a chapter and a small letter a sentence. No two have a word in common."""
    rng = random.Random(name)
    vocabulary = ["".join(rng.choices(ascii_lowercase, k=rng.randint(4, 6))) for _ in range(40)]
    return rng.choices(vocabulary, k=130 if name.isupper() else 8)


def recording(names):
    """Its scores, and for each passage the starts of its words. A full stop is a long silence."""
    parts, starts = [], []
    for name in names:
        texts = [] if name == "." else [f"{word} " for word in passage(name)]
        own = list(map(examples.scores, texts)) or [np.tile(examples.scores("a")[1], (1000, 1))]
        starts.append(np.round(0.02 * np.cumsum([sum(map(len, parts)), *map(len, own[:-1])]), 4).tolist())
        parts += own
    return np.concatenate(parts), starts


@pytest.mark.parametrize(
    ("said", "written", "pairs"),
    [
        ("aBc", "XaBc", "-012"),
        ("aBc", "aBcX", "012-"),
        ("ABc", "AXBc", "0-12"),
        ("XaBc", "aBc", "123"),
        ("aBcX", "aBc", "012"),
        ("AXBc", "ABc", "023"),
        ("AXB", "AYB", "0-2"),
        ("AxbB", "AbyB", "02-3"),
        ("XaY", "a", "1"),
        ("a", "XaY", "-0-"),
        ("A.b.B.", "AbB", "024"),
        ("AaAbAc", "AaxAAc", "01-245"),
        ("aAbc", "AxaAbc", "--0123"),
        ("a" * 40, "a" * 40, range(40)),
    ],
)
def test_passages_that_are_added_missing_changed_or_repeated(letters, said, written, pairs):
    """`pairs` has the spoken passage of each written one."""
    scores, starts = recording(said)
    found = align(letters, scores, [word for name in written for word in passage(name)])
    true = [
        start
        for name, pair in zip(written, pairs, strict=True)
        for start in ([None] * len(passage(name)) if pair == "-" else starts[int(pair)])
    ]
    assert [word.start if word.spoken else None for word in found.words] == true and found.fits
    edges = [time for word in found.words for time in (word.start, word.end)]
    assert edges == sorted(edges)
    matched = {int(pair) for pair in pairs if pair != "-"}
    unwritten = [starts[at][0] for at, name in enumerate(said) if at not in matched and name != "."]
    assert [one.start for one in found.mismatches if one.kind != "not spoken"] == unwritten


def test_a_long_text_is_aligned_even_without_anchors(letters, monkeypatch):
    monkeypatch.setattr(tolerant, "find_anchors", lambda *_: [])
    scores, starts = recording("ABc")
    found = align(letters, scores, [word for name in "ABXYc" for word in passage(name)])
    assert [word.start for word in found.words if word.spoken] == [start for own in starts for start in own]


def test_a_false_anchor_costs_neither_words_nor_the_report_of_speech(letters, monkeypatch):
    scores, words = recording("aXb")[0], [word for name in "aYb" for word in passage(name)]
    found = align(letters, scores, words)
    monkeypatch.setattr(tolerant, "find_anchors", lambda *_: [anchors.Anchor(70, 500, 560)])
    misled = align(letters, scores, words)
    assert times(misled.words) == times(found.words) and misled.mismatches == found.mismatches != []


def test_scores_that_are_too_many_to_keep_are_read_again(letters, monkeypatch, tmp_path):
    np.save(tmp_path / "long.npy", recording("AxB")[0])
    kept = align(letters, tmp_path / "long.npy", passage("A") + passage("B"))
    monkeypatch.setattr(kept_scores, "MOST_KEPT_BYTES", 1000)
    monkeypatch.setattr("lvwfst.decoding.scores.BLOCK_SCORES", 500)
    assert align(letters, tmp_path / "long.npy", passage("A") + passage("B")) == kept
    for lengths in ([900, 800], [800, 900]):
        scores = kept_scores.Scores("one", lambda lengths=lengths: [(np.zeros((lengths.pop(), 2)), 0)])
        with pytest.raises(Error, match="one: its length changed"):
            list(itertools.chain(scores, scores))


@pytest.mark.parametrize("scale", [0.1, 30])
def test_the_acoustic_scale_does_not_change_what_is_spoken(letters, scale):
    scores, words = recording("axb")[0], passage("a") + passage("b") + passage("y")
    assert align(letters, scores, words, acoustic_scale=scale).mismatches == align(letters, scores, words).mismatches


@pytest.mark.parametrize("case", schemes.CASES)
def test_every_token_scheme(case, tmp_path):
    (text, lm, sample), rng = schemes.problem(case, False, tmp_path), random.Random(1)
    graph, pool = compile_graph(tokens=sample.file, lm=lm), text.known + text.others
    said = rng.choices(pool, k=150)
    scores = schemes.sure_scores(sample, " ".join(said), rng)
    true = times(align(graph, scores, said, strict=True).words)
    found = align(graph, scores, said[:30] + said[45:100] + rng.choices(pool, k=15) + said[100:])
    assert len(set(times(found.words)) & set(true)) == 135
    assert [one.kind for one in found.mismatches] == ["not written", "not spoken"]


@pytest.mark.parametrize("family", ["sphinx", "kaldi"])
def test_real_speech(family, corpora, caplog):
    folder = corpora / "librispeech/dev"
    lines = [line.split() for line in (corpora / "kaldi/reference/text").read_text().splitlines()]
    paths = dict(line.split() for line in (folder / "wav.scp").read_text().splitlines())
    samples = [soundfile.read(folder / paths[line[0]])[0] for line in lines]
    texts = [line[1:] for line in lines]
    model = "en-us" if family == "sphinx" else corpora / "kaldi/exp/tri1"
    entries = (line.split(None, 1) for line in (corpora / "kaldi/data/local/dict/lexicon.txt").read_text().splitlines())
    lexicon = {word: [phones] for word, phones in entries if word[0] not in "!<"}
    graph = compile_graph(model, lexicon=lexicon, lm=LanguageModel.train(map(" ".join, texts)))

    def aligned(speech, words, **options):
        return align(graph, np.concatenate(speech), words, sample_rate=16000, **options)

    right, strict = (aligned(samples[:3], texts[0] + texts[1] + texts[2], strict=one) for one in (False, True))
    assert right.phones == strict.phones and right.cost == pytest.approx(strict.cost, abs=1e-2) and not caplog.records
    assert np.median([word.confidence for word in right.words]) > 0.9

    edited = aligned(samples[:3], texts[0] + texts[2] + texts[4])
    kept = [*right.words[: len(texts[0])], *right.words[-len(texts[2]) :]]
    assert [word.start for word in edited.words if word.spoken] == pytest.approx([one.start for one in kept], abs=0.1)
    assert [one.kind for one in edited.mismatches] == ["not written", "not spoken"] and edited.fits
    assert not aligned(samples[:2], texts[5]).fits

    paused = aligned([samples[0], np.zeros(30 * 16000), samples[1], samples[2]], texts[0] + texts[1] + texts[2])
    later = [word.start + 30 * (at >= len(texts[0])) for at, word in enumerate(right.words)]
    assert [word.start for word in paused.words] == pytest.approx(later, abs=0.1) and not paused.mismatches
    assert paused.seconds == pytest.approx(right.seconds + 30, abs=0.03) == paused.phones[-1].end
    assert all(one.end == after.start for one, after in itertools.pairwise(paused.phones))
    (skipped,) = aligned([np.zeros(5 * 16000), *samples[:3]], texts[0] + texts[2]).mismatches
    assert skipped.start == pytest.approx(edited.mismatches[0].start + 5, abs=0.1)
    padded, strict = (aligned([np.zeros(8000), samples[0]], texts[0], strict=one) for one in (False, True))
    assert (padded.phones, padded.cost, padded.mismatches) == (strict.phones, strict.cost, strict.mismatches)
