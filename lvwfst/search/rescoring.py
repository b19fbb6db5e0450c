"""The second pass: new LM costs for the lattices of many utterances."""

from collections.abc import Callable, Generator
from dataclasses import replace
from pathlib import Path

from lvwfst.formats.symbols import SymbolSource
from lvwfst.lattice.confidence import with_confidences
from lvwfst.lattice.lattice import Lattice
from lvwfst.lattice.sources import Lattices, lattice_sources, lattices_in
from lvwfst.lm.language_model import LanguageModel, ngrams_of
from lvwfst.problems import Error, OptionError, StrPath
from lvwfst.search.batch import without_errors
from lvwfst.search.options import checked_options
from lvwfst.search.result import Result


def _result_of(lattice: Lattice, nbest: int) -> Result:
    best = lattice.best()
    stats = {"seconds": round(float(lattice.times[-1]), 4), "links": len(lattice.links)}
    words = with_confidences(lattice, best.words)
    return Result(lattice.id, words, best.cost, True, stats, lattice.nbest(nbest) if nbest else (), lattice)


def rescore(
    lattices: Lattices,
    lm: LanguageModel | StrPath,
    *,
    nbest: int = 0,
    acoustic_scale: float | None = None,
    word_penalty: float | None = None,
    words: SymbolSource | None = None,
    encoding: str | None = None,
    on_error: Callable[[Error], None] | None = None,
) -> Generator[Result, None, None]:
    """Replaces the LM of lattices, and yields a result for each, with confidences and the new lattice.

    Args:
        lattices: One or a list of: a `Lattice`, a result that has one, an SLF or Kaldi text file, or a folder of them.
        lm: A `LanguageModel`, or its file.
        nbest: Also gives this many distinct sentences.
        acoustic_scale, word_penalty: Replace the lattices' own. Kaldi's hold none, and get 0.1 and 0.
        words: For Kaldi lattices whose words are numbers: a words.txt, a list or a symbol table.
        encoding: That of files which are not UTF-8.
        on_error: As for `Decoder.decode_many`.

    Example:
        >>> import lvwfst
        >>> from lvwfst import examples
        >>> lm = lvwfst.LanguageModel.train(["lights off"] * 99 + ["on"])
        >>> [result.text for result in lvwfst.rescore([examples.lattice()], lm)]
        ['lights off']
    """
    weights = checked_options({"acoustic_scale": acoustic_scale, "word_penalty": word_penalty})
    checked_options({"nbest": nbest})
    sources, model = lattice_sources(lattices, "lattices"), LanguageModel(ngrams_of(lm, encoding))

    def rescored(source: Lattice | Path) -> Generator[Result | Error, None, None]:
        try:
            for lattice in lattices_in(source, acoustic_scale, words, encoding):
                yield _result_of(replace(lattice, **weights).rescore(model), nbest)
        except OptionError:
            raise
        except Error as error:
            yield error

    return without_errors((outcome for source in sources for outcome in rescored(source)), on_error)
