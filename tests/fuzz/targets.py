"""The table of fuzz targets. Each is a parser, or a family of formats that the same code reads."""

import sys
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import NamedTuple

from tests.fuzz import documents, grammars, graphs, lms, models, networks, speech, stand_in, texts, transcripts
from tests.fuzz.samples import Sample


class Target(NamedTuple):
    samples: Callable[[Path], Iterable[Sample]]  # Writes them into an empty folder.
    quick_inputs: int  # How many a quick run tries after the seeds: about two seconds' worth
    is_native: bool = False  # Whether it runs under the sanitizers, for the C++ or Cython that it reaches


TARGETS = {
    "graph-arrays": Target(graphs.graph_arrays, 20, is_native=True),
    "graph-manifests": Target(graphs.graph_manifests, 60, is_native=True),
    "kaldi-graphs": Target(graphs.kaldi_graphs, 100, is_native=True),
    "openfst": Target(graphs.openfst, 500, is_native=True),
    "lattices": Target(graphs.lattices, 200, is_native=True),
    "arpa": Target(lms.arpa, 200, is_native=True),
    "ngram-store": Target(lms.store, 250, is_native=True),
    "kenlm": Target(lms.kenlm, 200, is_native=True),
    "sphinx-lm": Target(lms.sphinx_lm, 200, is_native=True),
    "g2p": Target(lms.g2p, 1000, is_native=True),
    "native-parsers": Target(lms.native_parsers, 1000, is_native=True),
    "sphinx-model": Target(models.sphinx_model, 200, is_native=True),
    "kaldi-model": Target(models.kaldi_model, 100, is_native=True),
    "onnx-files": Target(networks.onnx_files, 1500),
    "checkpoint-configs": Target(networks.checkpoint_configs, 1500),
    "kaldi-lang": Target(models.kaldi_lang, 1000),
    "jsgf": Target(grammars.jsgf, 1500),
    "text-grammars": Target(grammars.text_grammars, 1500),
    "text-files": Target(texts.text_files, 3000),
    "word-lists": Target(texts.word_lists, 3000),
    "lexicons": Target(texts.lexicons, 2000),
    "tokens": Target(texts.tokens, 3000),
    "decoder-folders": Target(stand_in.decoder_folders, 300),
    "running-text": Target(texts.running_text, 400),
    "written-text": Target(texts.written_text, 400),
    "transcripts": Target(transcripts.transcripts, 150, is_native=True),
    "documents": Target(documents.documents, 2000),
    "aligned-documents": Target(documents.aligned_documents, 60, is_native=True),
    "score-files": Target(speech.score_files, 2000),
    "waves": Target(speech.waves, 400),
    "containers": Target(speech.containers, 200),
    "data-folders": Target(speech.data_folders, 700),
}

if __name__ == "__main__":
    # For tests/fuzz.sh: those of the named targets, or of all, whose code is "python" or "native"
    code, *names = sys.argv[1:]
    if unknown := sorted(set(names) - set(TARGETS)):
        sys.exit(f"There is no target {unknown[0]}. Choose from {', '.join(TARGETS)}.")
    print(*(name for name in names or TARGETS if TARGETS[name].is_native == (code == "native")))
