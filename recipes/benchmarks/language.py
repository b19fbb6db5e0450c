"""Measures adapting, rejecting, and compiling a list of phrases."""

import numpy as np
from common import PRUNING, SAMPLE_RATE, Bench, benchmark, print_table, timed
from trials import Trials

import lvwfst
from lvwfst.formats.corpus import list_inputs
from lvwfst.formats.lexicon import read_lexicon
from lvwfst.formats.text import text_lines
from lvwfst.search.batch import decode_all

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


def rejecting(bench: Bench) -> None:
    """LibriSpeech is cut to three seconds, the length of an AN4 utterance, as long speech is easy to reject."""
    an4, grammar = bench.corpora / "an4", bench.work / "an4.gram"
    words = " | ".join(dict.fromkeys(word for word in read_lexicon(an4 / "an4.dic").words if word[0] != "<"))
    grammar.write_text(f"#JSGF V1.0;\ngrammar an4;\npublic <words> = ( {words} )+;\n")
    graph, rows = bench.graph("an4-reject", "--lexicon", an4 / "an4.dic", "--grammar", grammar, "--reject"), []
    others = [samples[: 3 * SAMPLE_RATE] for samples in bench.samples("test").values()]
    for penalty in (2, 2.5, 3, 3.5, 4, 5):
        decoder = lvwfst.Decoder(graph, unknown_penalty=penalty, **PRUNING)
        rejects = [
            isinstance(one, lvwfst.Error) or "<unk>" in one.text
            for one in decode_all(decoder.recognizer, list_inputs([an4]))
        ]
        accepts = ["<unk>" not in decoder.decode(samples, SAMPLE_RATE).text for samples in others]
        rows.append((penalty, f"{np.mean(rejects):.1%}", f"{np.mean(accepts):.1%}"))
    print_table(("Unknown penalty", "False rejects, AN4", "False accepts, LibriSpeech"), rows)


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
    benchmark({"adapting": adapting, "rejecting": rejecting, "phrases": phrases}, __doc__)()
