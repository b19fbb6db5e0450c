"""WER and search time with LMs over letters and over word pieces, at the default weights."""

import gzip
import time
from functools import partial
from pathlib import Path

import neural_sets
from common import Bench, benchmark, print_table

import lvwfst
from lvwfst.tokens.blank import scheme_for
from lvwfst.tokens.tokenizer import find_tokenizer

# The model, the LM's units, and its order
ROWS = [
    ("wav2vec2", None, 0),
    ("wav2vec2", "letters", 5),
    ("wav2vec2", "letters", 8),
    ("parakeet", None, 0),
    ("parakeet", "letters", 8),
    ("parakeet", "pieces", 6),
]
KINDS = ("clean", "babble", "heavy")


def _lm(bench: Bench, model: str, units: str, order: int) -> Path:
    path = bench.work / f"{units}-{order}.ngrams"
    if path.exists():
        return path
    with gzip.open(bench.corpora / "text" / "librispeech-train-clean-100.txt.gz", "rt") as file:
        lines = file.read().lower().splitlines()
    if units == "letters":
        sentences = [" ".join("|".join(line.split())) for line in lines]
    else:
        tokens = lvwfst.load_model(neural_sets.CTC_MODELS[model]).token_set
        assert tokens
        tokenize = find_tokenizer(scheme_for(tokens), tokens, None)
        assert tokenize
        sentences = [" ".join(tokenize(line)) for line in lines]
    bench.work.mkdir(parents=True, exist_ok=True)
    lvwfst.LanguageModel.train(sentences, order).save(path)
    return path


def _measure(bench: Bench, decoder: lvwfst.Decoder, model: str, name: str) -> tuple[float, float]:
    """The WER, and the CPU seconds."""
    scores = neural_sets.scores(bench, model, name)
    started = time.process_time()
    texts = {key: decoder.decode_scores(rows).text for key, rows in scores.items()}
    seconds = time.process_time() - started
    return neural_sets.errors(bench, name, texts).wer, seconds


def table(part: str, bench: Bench) -> None:
    rows = []
    for model, units, order in ROWS:
        lm = _lm(bench, model, units, order) if units else "none"
        decoder = lvwfst.Decoder(neural_sets.graph(bench, model, Path(lm).stem, "--lm", lm))
        measured = {kind: _measure(bench, decoder, model, f"{part}-{kind}") for kind in KINDS}
        wers = [f"{wer:.2f}" for wer, _ in measured.values()]
        rows.append([model, f"{order}-gram of {units}" if units else "None", *wers, f"{measured['babble'][1]:.2f}"])
    print_table(["Model", "LM", "Clean", "Babble", "Heavy babble", "CPU s in babble"], rows)


if __name__ == "__main__":
    benchmark({part: partial(table, part) for part in ("test", "dev")}, __doc__)()
