"""The second pass: new LM costs for the lattices of many utterances."""

from collections.abc import Callable, Generator
from dataclasses import replace

from lvwfst.base.files.encoding import text_encoding
from lvwfst.base.problems import Error, OptionError, StrPath
from lvwfst.corpus.in_order import without_errors
from lvwfst.decoding.result import Result
from lvwfst.formats.fst.symbols import SymbolSource
from lvwfst.lattice.confidence import with_confidences
from lvwfst.lattice.files import LatticeReader
from lvwfst.lattice.lattice import Lattice
from lvwfst.lattice.sources import Lattices, lattice_sources, lattices_in
from lvwfst.lm.language_model import LanguageModel, ngrams_of
from lvwfst.search.options import checked_options


def _result_of(lattice: Lattice, nbest: int) -> Result:
    best = lattice.best()
    stats = {"seconds": round(float(lattice.times[-1]), 4), "links": len(lattice.links)}
    words = with_confidences(lattice, best.words)
    return Result(lattice.id, words, best.cost, True, stats, lattice.nbest(nbest) if nbest else (), lattice)


def rescore(
    lattices: Lattices,
    lm: LanguageModel | StrPath,
    *,
    old_lm: LanguageModel | StrPath | None = None,
    nbest: int = 0,
    acoustic_scale: float | None = None,
    word_penalty: float | None = None,
    words: SymbolSource | None = None,
    transitions: StrPath | None = None,
    frame_shift: float | None = None,
    allow_pipes: bool = False,
    encoding: str | None = None,
    on_error: Callable[[Error], None] | None = None,
) -> Generator[Result, None, None]:
    """Replaces the LM of lattices, and yields a result for each, with confidences and the new lattice.

    Args:
        lattices: One or a list of: a `Lattice`, a result that has one, an SLF file, a Kaldi archive or specifier, or a
            folder of them, such as Kaldi's decode folder.
        lm: A `LanguageModel`, or its file.
        old_lm: The LM that made the lattices, or its G.fst. Kaldi's need it, as for `Lattice.rescore`.
        nbest: Also gives this many distinct sentences.
        acoustic_scale, word_penalty: Replace the lattices' own. Those that Kaldi wrote hold none. Their scale comes
            from their decode folder's log, or is 0.1 where the model or the costs call for that, or must be given.
        words: For Kaldi lattices whose words are numbers: a words.txt, a list or a symbol table. By default, the one
            in their folder, or in the only graph folder beside it.
        transitions: The final.mdl of Kaldi lattices, from which their words get true times. By default, the one in the
            folder above theirs.
        frame_shift: The seconds of a frame in Kaldi lattices. By default 0.01 times that model's subsampling factor.
        allow_pipes: Runs the shell command in a specifier.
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
    reader = LatticeReader(acoustic_scale, words, encoding, transitions, frame_shift, allow_pipes)
    sources = lattice_sources(lattices, "lattices")
    with text_encoding(encoding):
        model = LanguageModel(ngrams_of(lm))
        old_model = None if old_lm is None else LanguageModel(ngrams_of(old_lm, keyword="old_lm"))

    def rescored(lattice: Lattice | Error) -> Result | Error:
        if isinstance(lattice, Error):
            return lattice
        try:
            return _result_of(replace(lattice, **weights).rescore(model, old_model), nbest)
        except Error as error:
            # Every other lattice of its file would be refused for the same reason.
            if lattice.has_graph_costs and old_model is None:
                raise
            return error

    def outcomes(source: Lattice | StrPath) -> Generator[Result | Error, None, None]:
        try:
            yield from map(rescored, lattices_in(source, reader))
        except OptionError:
            raise
        except Error as error:
            yield error

    return without_errors((outcome for source in sources for outcome in outcomes(source)), on_error)
