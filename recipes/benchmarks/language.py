"""Measures adapting, and compiling a list of phrases."""

from common import Bench, benchmark, print_table, timed
from trials import Trials

import lvwfst
from lvwfst.base.files.text import text_lines

TEXT = "text/librispeech-train-clean-100.txt.gz"


def adapting(bench: Bench) -> None:
    trials, flags = Trials(bench), ("--adapt", bench.corpora / TEXT)
    rows = [("en-us", *(f"{trials.run(graph).wer:.2f}" for graph in (bench.graph(), bench.graph("adapted", *flags))))]
    graphs = (
        bench.ctc_graph(closed=False),
        bench.made("ctc-adapted", "compile", "--tokens", bench.tokens, "--lm", "en-us", *flags, "-o"),
    )
    scores = bench.ctc_scores("test")
    texts = (
        {name: decoder.decode_scores(one).text for name, one in scores.items()}
        for decoder in map(lvwfst.Decoder, graphs)
    )
    print_table(("Model", "WER", "Adapted"), [*rows, ("wav2vec2", *(f"{trials.wer(found):.2f}" for found in texts))])


def phrases(bench: Bench) -> None:
    path = bench.work / "phrases.txt"
    known, sentences = (
        set(lvwfst.Graph.load(bench.graph()).words),
        (line.lower().split() for _, line in text_lines(bench.corpora / TEXT)),
    )
    path.write_text("\n".join([" ".join(words[:5]) for words in sentences if known.issuperset(words[:5])][:100]))
    seconds = min(timed(lambda: lvwfst.compile_graph("en-us", grammar=path))[1] for _ in range(3))
    print_table(("Compiling 100 phrases, s",), [(f"{seconds:.2f}",)])


if __name__ == "__main__":
    benchmark({"adapting": adapting, "phrases": phrases}, __doc__)()
