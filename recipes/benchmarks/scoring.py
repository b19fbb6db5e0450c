"""How the CPU time and the memory of `lvwfst.score` grow with the length of one line."""

import random
import resource
import time
from collections.abc import Callable
from functools import partial
from typing import Any

from common import Bench, apart, benchmark, print_table

import lvwfst
from lvwfst.base.files.text import text_lines

LENGTHS = (12_500, 25_000, 50_000, 200_000, 1_000_000)
# The share of words with an error, and the share that is missing in one stretch. None stands for an unrelated text.
HYPOTHESES = {"WER 5%": (0.05, 0), "WER 30%": (0.3, 0), "WER 5%, a tenth missing": (0.05, 0.1), "Unrelated": (None, 0)}


def transcripts(bench: Bench, length: int, rate: float | None, missing: float) -> tuple[list[str], list[str]]:
    """Of the errors, three in five are substitutions, one a deletion and one an insertion."""
    lines = text_lines(bench.corpora / "text" / "librispeech-train-clean-100.txt.gz")
    words, rng = [word for _, line in lines for word in line.lower().split()], random.Random(0)
    reference = (words + words[::-1])[:length]
    if rate is None:
        return reference, rng.choices(words, k=length)
    hypothesis = []
    for word in reference:
        other = rng.choice(words)
        hypothesis += rng.choice([[other]] * 3 + [[], [word, other]]) if rng.random() < rate else [word]
    del hypothesis[length // 3 : length // 3 + int(missing * length)]
    return reference, hypothesis


def measure(bench: Bench, length: int, kind: str, options: dict[str, Any]) -> str:
    reference, hypothesis = map(" ".join, transcripts(bench, length, *HYPOTHESES[kind]))
    score, started = lvwfst.score, time.process_time()
    score([reference], [hypothesis], **options)
    return f"{time.process_time() - started:.2f} s, {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss >> 10} MB"


def table(bench: Bench, longest: int = LENGTHS[-1], **options: Any) -> None:
    lengths = [length for length in LENGTHS if length <= longest]
    rows = ([kind, *(apart(measure, bench, length, kind, options) for length in lengths)] for kind in HYPOTHESES)
    print_table(["Words", *(f"{length:,}" for length in lengths)], rows)


PARTS: dict[str, Callable[[Bench], None]] = {
    "words": table,
    "biasing": partial(table, longest=200_000, biasing=["the", "captain"]),
    "normalize": partial(table, longest=200_000, normalize=True),
    "cer": partial(table, longest=200_000, cer=True),
}

if __name__ == "__main__":
    benchmark(PARTS, __doc__)()
