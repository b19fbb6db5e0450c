"""What hotwords gain at the defaults, what harm they do, and how ctc-beam-decoder compares."""

import difflib
import importlib
import json
import random
import statistics
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import pairwise, product
from operator import itemgetter
from pathlib import Path
from typing import Any, NamedTuple

import click
import neural_sets
import numpy as np
from common import Bench, Point, apart, benchmark, equal_accuracy, fastest_within, print_table
from contenders import NATIVE_PEER

import lvwfst
from lvwfst.base.files.text import text_lines
from lvwfst.evaluate.wer import Errors

HOTWORDS, MANY_HOTWORDS = 100, 2000  # The distractors in each list
ROUNDS = 7
NARROWER_BEAMS = (6, 8, 10, 12, 15)
# The values that the peer is tuned over: the LM's weights, and the arguments of `decode`
WEIGHT_AXES = {
    "alpha": (0.02, 0.05, 0.1, 0.15, 0.22, 0.3, 0.45),
    "beta": (-4.0, -2.5, -1.0, 0.5, 2.0),
    "unk_score_offset": (0.0, -5.0, -10.0, -20.0, -40.0),
}
DECODE_AXES = {
    "hotword_weight": (3.0, 5.0, 7.5, 10.0, 15.0),
    "beam_prune_logp": (-20.0, -15.0, -10.0, -8.0, -6.0),
    "token_min_logp": (-10.0, -7.0, -5.0, -4.0, -3.0),
    "beam_width": (12, 25, 50, 100, 200),
}
Setting = dict[str, float]
Scores = Mapping[str, np.ndarray]
# From scores and hotwords to text
Decode = Callable[[np.ndarray, list[str] | None], str]


class Task(NamedTuple):
    references: Mapping[str, Sequence[str]]
    scores: Scores
    lists: Mapping[str, list[str]]
    is_biased: bool  # Whether the decoder is given the lists. They count in scoring either way.

    def texts(self, decode: Decode) -> dict[str, str]:
        return {key: decode(one, self.lists[key] if self.is_biased else None) for key, one in self.scores.items()}

    def run(self, decode: Decode) -> tuple[Errors, float]:
        """The CPU seconds include making each list into whatever the decoder needs."""
        started = time.process_time()
        texts = self.texts(decode)
        seconds = time.process_time() - started
        return lvwfst.score({key: self.references[key] for key in texts}, texts, biasing=self.lists), seconds

    def without_the_said(self) -> "Task":
        said = {key: " ".join(words).lower().split() for key, words in self.references.items()}
        return self._replace(lists={key: sorted({*own} - {*said[key]}) for key, own in self.lists.items()})


def _rare_words(bench: Bench) -> list[str]:
    return [word for _, word in text_lines(bench.corpora / "librispeech" / "biasing" / "rare-words.txt.gz")]


def task_of(bench: Bench, part: str, size: int, scores: Scores) -> Task:
    """Le et al.'s lists have 100 distractors. Longer ones are drawn as theirs were, from all rare words."""
    rare, lists = _rare_words(bench), {}
    for _, line in text_lines(bench.corpora / "librispeech" / "biasing" / f"{part}.tsv"):
        key, _, said, listed = line.split("\t")
        longer = sorted({*json.loads(said), *random.Random(key).sample(rare, size)})
        lists[key] = longer if size > HOTWORDS else json.loads(listed)
    return Task(bench.data(part).references, scores, lists, size > 0)


def _ours(graph: Path, beam: float | None = None) -> Decode:
    decoder = lvwfst.Decoder(graph, beam=beam)
    return lambda scores, hotwords: decoder.decode_scores(scores, hotwords=hotwords).text.lower()


def _ours_for(bench: Bench, model: str, lm: str = "en-us", beam: float | None = None) -> Decode:
    return _ours(neural_sets.graph(bench, model, lm, "--lm", lm), beam)


def _in_turn(runs: Sequence[tuple[Task, Decode]], rounds: int = ROUNDS) -> list[tuple[Errors, float]]:
    """The median seconds of each."""
    results = [[task.run(decode) for task, decode in runs] for _ in range(rounds)]
    return [(own[0][0], statistics.median(seconds for _, seconds in own)) for own in zip(*results, strict=True)]


def _rates(errors: Errors) -> str:
    return f"{errors.u_wer:.2f} / {errors.b_wer:.2f}"


def _gains(bench: Bench, decode: Decode, scores: Scores, rounds: int) -> list[str]:
    plain, some, many = (task_of(bench, "test", size, scores) for size in (0, HOTWORDS, MANY_HOTWORDS))
    (before, plain_seconds), (after, seconds) = _in_turn([(plain, decode), (some, decode)], rounds)
    with_many, many_seconds = many.run(decode)
    with_unsaid = many.without_the_said().texts(decode)
    harm = lvwfst.score({key: many.references[key] for key in scores}, with_unsaid).wer - before.wer
    times = [f"{1000 * one / len(scores):.2f}" for one in (plain_seconds, seconds, many_seconds)]
    return [*map(_rates, (before, after, with_many)), f"{harm:+.2f}", " / ".join(times)]


_GAINS = ("No list", "100", "2,000", "WER, 2,000 unsaid", "CPU ms")


def words(bench: Bench) -> None:
    rows = []
    for model, lm in product(neural_sets.CTC_MODELS, ("en-us", "none")):
        decode = _ours_for(bench, model, lm)
        for kind in ("clean", "babble", "heavy"):
            scores = neural_sets.scores(bench, model, f"test-{kind}")
            rows.append([model, lm, kind, *_gains(bench, decode, scores, 1 if kind == "heavy" else ROUNDS)])
    print_table(("Model", "LM", "Speech", *_GAINS), rows)


def phones(bench: Bench) -> None:
    """One round, as a decoder remembers the pronunciations that it has guessed."""
    print_table(_GAINS, [_gains(bench, _ours(bench.graph()), bench.senone_scores("test"), 1)])


def _phrase_lists(task: Task) -> Iterator[dict[str, list[str]]]:
    """Each rare word with its neighbours; then three words that are said with any other, and with a similar one."""
    said = {key: " ".join(task.references[key]).lower().split() for key in task.scores}
    yield {
        key: [" ".join(own[max(at - 1, 0) : at + 2]) for at, word in enumerate(own) if word in task.lists[key]]
        for key, own in said.items()
    }
    vocabulary = sorted({word for own in said.values() for word in own})
    others, similar = dict[str, list[str]](), dict[str, list[str]]()
    for key, own in said.items():
        unsaid = [word for word in random.Random(key).sample(vocabulary, min(400, len(vocabulary))) if word not in own]
        starts = range(0, len(own) - 3, 4)
        others[key] = [" ".join([*own[at : at + 3], unsaid[at]]) for at in starts]
        similar[key] = [
            " ".join(own[at : at + 3] + difflib.get_close_matches(own[at + 3], unsaid, 1, 0)) for at in starts
        ]
    yield from (others, similar)


def _found(task: Task, decode: Decode) -> str:
    """How many of the listed phrases are in the result, without and with the list."""
    results = (task._replace(is_biased=False).texts(decode), task.texts(decode))
    counts = [sum(f" {one} " in f" {texts[key]} " for key in texts for one in task.lists[key]) for texts in results]
    return f"{counts[0]} → {counts[1]} of {sum(len(task.lists[key]) for key in task.scores)}"


def phrases(bench: Bench) -> None:
    rows = []
    for model, kind in product(neural_sets.CTC_MODELS, ("clean", "babble")):
        decode = _ours_for(bench, model)
        task = task_of(bench, "test", HOTWORDS, neural_sets.scores(bench, model, f"test-{kind}"))
        rows.append([model, kind, *(_found(task._replace(lists=lists), decode) for lists in _phrase_lists(task))])
    print_table(("Model", "Speech", "Said", "Last word is another", "Last word is a similar one"), rows)


def essay_names(bench: Bench) -> list[str]:
    """The words of `ljspeech` that have a capital inside a sentence, as they are written."""
    pairs = [pair for words in neural_sets.references(bench, "ljspeech").values() for pair in pairwise(words)]
    inside = [word.strip('".,;:()') for before, word in pairs if before[-1] not in '.?!"']
    return sorted({word for word in inside if word.istitle() and len(word) > 2})


def names(bench: Bench) -> None:
    references = neural_sets.references(bench, "ljspeech")
    listed = essay_names(bench)
    rows = []
    for model in neural_sets.CTC_MODELS:
        task = Task(references, neural_sets.scores(bench, model, "ljspeech"), dict.fromkeys(references, listed), True)
        results = (task._replace(is_biased=is_biased).texts(_ours_for(bench, model)) for is_biased in (False, True))
        errors = (
            lvwfst.score({key: references[key] for key in one}, one, normalize=True, biasing=listed) for one in results
        )
        rows.append([model, *map(_rates, errors)])
    print_table(("Model", "No list", f"{len(listed)} names"), rows)


@lru_cache(2)
def _built(bench: Bench, model: str, **weights: float) -> Any:
    """The peer's weights are fixed when it is built, which takes longer than decoding."""
    labels = neural_sets.labels(bench, model)
    return importlib.import_module(NATIVE_PEER).build_ctcdecoder(labels, str(bench.arpa()), **weights)


def _peer_at(bench: Bench, model: str, setting: Setting) -> Decode:
    decoder = _built(bench, model, **{name: setting[name] for name in WEIGHT_AXES})
    arguments = {name: setting[name] for name in DECODE_AXES}
    return lambda scores, hotwords: decoder.decode(scores, hotwords=hotwords, **arguments)


def _tuned_on_dev(bench: Bench, model: str) -> Setting:
    """The fastest setting that is as accurate as the best, in babble. Values step to a neighbour while that gains."""
    dev, points = task_of(bench, "dev", HOTWORDS, neural_sets.scores(bench, model, "dev-babble")), list[Point]()
    axes: dict[str, Sequence[float]] = {**WEIGHT_AXES, **DECODE_AXES}
    best, earlier = {name: values[len(values) // 2] for name, values in axes.items()}, None
    while best != earlier:
        earlier = best
        for name, values in axes.items():
            at = values.index(best[name])
            for setting in (best | {name: value} for value in values[max(at - 1, 0) : at + 2]):
                if all(point["setting"] != setting for point in points):
                    errors, seconds = dev.run(_peer_at(bench, model, setting))
                    points.append({"setting": setting, "wer": errors.wer, "cpu_seconds": seconds})
                    click.echo(f"  dev {setting}: {errors.wer:.2f}, {seconds:.2f} s", err=True)
            best = min(points, key=itemgetter("wer"))["setting"]
    fastest = fastest_within(points, equal_accuracy(points))
    assert fastest
    return dict(fastest["setting"])


def _against_peer(bench: Bench, model: str) -> list[list[str]]:
    if not (saved := bench.work / f"hotword-peer-{model}.json").exists():
        saved.write_text(json.dumps(_tuned_on_dev(bench, model)))
    theirs = _peer_at(bench, model, json.loads(saved.read_text()))
    rows = []
    for kind in ("clean", "babble"):
        dev, test = (
            task_of(bench, part, HOTWORDS, neural_sets.scores(bench, model, f"{part}-{kind}"))
            for part in ("dev", "test")
        )
        their_wer = dev.run(theirs)[0].wer
        narrower = (_ours_for(bench, model, beam=beam) for beam in NARROWER_BEAMS)
        usual = _ours_for(bench, model)
        as_accurate = next((ours for ours in narrower if dev.run(ours)[0].wer <= their_wer), usual)
        results = _in_turn([(test, decode) for decode in (theirs, usual, as_accurate)])
        rows.append([model, kind, *(f"{errors.wer:.2f}, {seconds:.3f} s" for errors, seconds in results)])
    return rows


def peer(bench: Bench) -> None:
    bench.arpa()
    rows = [row for model in neural_sets.CTC_MODELS for row in apart(_against_peer, bench, model)]
    print_table(("Model", "Speech", "ctc-beam-decoder", "Our defaults", "Our narrowest beam that is as accurate"), rows)


if __name__ == "__main__":
    benchmark({part.__name__: part for part in (words, phrases, names, phones, peer)}, __doc__)()
