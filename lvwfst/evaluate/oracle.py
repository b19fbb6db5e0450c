"""How few errors the paths of lattices could have."""

from dataclasses import dataclass
from typing import Any

from lvwfst.evaluate.references import Transcripts, transcripts_of
from lvwfst.evaluate.wer import check_ids
from lvwfst.formats.symbols import SymbolSource
from lvwfst.lattice.files import LatticeReader
from lvwfst.lattice.kaldi import KALDI_SCALE
from lvwfst.lattice.sources import Lattices, lattice_sources, lattices_in
from lvwfst.problems import Error


@dataclass(frozen=True)
class OracleErrors:
    """The errors of each lattice's most nearly right path.

    Attributes:
        errors: Their sum.
        words: Of the references.
        links: Of the lattices, counting those that carry a word.

    Example:
        >>> import lvwfst
        >>> from lvwfst import examples
        >>> found = lvwfst.score_lattices({"lights": "lights out"}, examples.lattice().pruned(0))
        >>> found.wer, found.density
        (50.0, 1.0)
    """

    errors: int
    words: int
    links: int

    @property
    def wer(self) -> float:
        """The oracle word error rate, in per cent."""
        return 100 * self.errors / self.words

    @property
    def density(self) -> float:
        """Word links per spoken word."""
        return self.links / self.words

    def to_dict(self) -> dict[str, Any]:
        """The object that `lvwfst score` prints as JSON.

        Example:
            >>> import lvwfst
            >>> from lvwfst import examples
            >>> lvwfst.score_lattices({"lights": "lights on"}, examples.lattice().pruned(0)).to_dict()
            {'oracle_wer': 0.0, 'errors': 0, 'words': 2, 'density': 1.0}
        """
        rates = {"oracle_wer": round(self.wer, 4), "errors": self.errors}
        return rates | {"words": self.words, "density": round(self.density, 2)}

    def __repr__(self) -> str:
        counts = f"{self.errors:,} errors in {self.words:,} words"
        return f"Oracle WER {self.wer:.2f}% ({counts}), density {self.density:.1f}"


def score_lattices(
    reference: Transcripts,
    lattices: Lattices,
    *,
    case_sensitive: bool = False,
    words: SymbolSource | None = None,
    encoding: str | None = None,
) -> OracleErrors:
    """Measures the oracle word error rate and the density of lattices.

    Args:
        reference, case_sensitive, encoding: As for `score`.
        lattices, words: As for `rescore`.

    Example:
        >>> import lvwfst
        >>> from lvwfst import examples
        >>> lvwfst.score_lattices({"lights": "lights off"}, [examples.lattice()]).wer
        0.0
    """
    references = transcripts_of(reference, "reference", encoding)
    reader, found = LatticeReader(KALDI_SCALE, words, encoding, needs_times=False), {}
    for source in lattice_sources(lattices, "lattices"):
        for lattice in lattices_in(source, reader):
            if isinstance(lattice, Error):
                raise lattice
            found[lattice.id] = lattice.oracle_errors(references.get(lattice.id, ()), case_sensitive), lattice.num_words
    check_ids(references, found)
    errors, links = map(sum, zip(*(found.get(key, (len(said), 0)) for key, said in references.items()), strict=True))
    return OracleErrors(errors, sum(map(len, references.values())), links)
