"""The small Kaldi recipe among the corpora, with Kaldi's own results, and ways to ask Kaldi for more."""

import shutil
import subprocess
from typing import NamedTuple

import kaldiio
import pytest

from recipes.benchmarks.kaldi_tools import run, symbols, transcripts

MODELS = ("mono", "tri1", "tri2", "chain")
# Wide enough for Kaldi's best paths
WIDE = {"beam": 24}
# The utterance whose scores the recipe keeps
SHORT = "7127-75947-0012"
# Models that are trained anew hear other words. So tests of what is heard take an utterance that is too hard for them,
# its true text, and a new word for a part of that.
HARD, HARD_TEXT = "1995-1837-0006", "THE WORLD WAS WATER VEILED IN MISTS"
NEW_WORD = {"WATERVEILED": "W AO T ER V EY L D"}


class BestPath(NamedTuple):
    text: str
    graph: float
    acoustic: float
    ids: list[int] | None = None

    def cost(self, scale=0.1):
        return self.graph + scale * self.acoustic


class Recipe:
    def __init__(self, corpora):
        self.root, self._audio = corpora / "kaldi", corpora / "librispeech" / "dev" / "audio"
        self.lang, self.local = self.root / "data" / "lang_test", self.root / "data" / "local"
        self.reference, self.config = self.root / "reference", self.root / "conf" / "mfcc.conf"

    def model(self, name):
        return self.root / "exp" / name

    def best_paths(self, name, file="best-paths.tsv"):
        rows = (line.split("\t") for line in (self.reference / name / file).read_text().splitlines())
        return {key: BestPath(text, float(graph), float(acoustic)) for key, graph, acoustic, text in rows}

    @property
    def audio(self):
        return {key: self._audio / f"{key}.flac" for key in self.best_paths("mono")}

    def matrix(self, name, kind):
        return dict(kaldiio.load_ark(str(self.reference / name / f"{kind}.ark")))[SHORT]

    def ctm(self, name):
        return read_ctm((self.reference / name / "words.ctm").read_text())

    def features(self):
        """Of all its utterances, for a model with deltas."""
        cepstra = f"ark:{self.reference}/mfcc.ark"
        return f"'ark:compute-cmvn-stats {cepstra} ark:- | apply-cmvn ark:- {cepstra} ark:- | add-deltas ark:- ark:- |'"


def read_ctm(text):
    rows = map(str.split, text.splitlines())
    return [(key, word, float(start), float(start) + float(length)) for key, _, start, length, word, *_ in rows]


def ctm_of(results):
    return [(result.id, word.word, word.start, word.end) for result in results for word in result.words]


def assert_same_times(found, expected):
    assert [row[:2] for row in found] == [row[:2] for row in expected]
    assert [time for row in found for time in row[2:]] == pytest.approx(
        [time for row in expected for time in row[2:]], abs=1e-3
    )


def assert_same_paths(results, expected, scale=0.1, tolerance=0.02):
    assert {result.id: result.text for result in results} == {key: path.text for key, path in expected.items()}
    assert [result.cost for result in results] == pytest.approx(
        [expected[result.id].cost(scale) for result in results], abs=tolerance
    )


def kaldi_best_paths(lattices, words, folder, scale=0.1):
    """`lattices` is a pipeline that writes them."""
    run(
        f"{lattices} | lattice-1best --acoustic-scale={scale} ark:- ark:- |"
        "nbest-to-linear ark:- ark,t:best.ids ark,t:best.words ark,t:best.graph ark,t:best.acoustic",
        folder,
    )
    texts = transcripts((folder / "best.words").read_text(), symbols(words))
    ids, graph, acoustic = (
        {key: fields for key, *fields in map(str.split, (folder / f"best.{name}").read_text().splitlines())}
        for name in ("ids", "graph", "acoustic")
    )
    return {
        key: BestPath(text, float(graph[key][0]), float(acoustic[key][0]), list(map(int, ids[key])))
        for key, text in texts.items()
    }


def writable_copy(source, target):
    shutil.copytree(source, target, copy_function=shutil.copyfile)
    subprocess.run(["chmod", "-R", "u+w", target], check=True)
    return target
