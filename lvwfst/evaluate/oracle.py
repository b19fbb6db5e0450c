"""How few errors the paths of lattices could have."""

from dataclasses import astuple, dataclass, replace
from typing import Any

from lvwfst.base.files.encoding import text_encoding
from lvwfst.base.problems import Error
from lvwfst.corpus.references import Transcripts, transcripts_of
from lvwfst.evaluate.errors import CORRECT, INSERTION
from lvwfst.evaluate.pairing import check_ids, require_words
from lvwfst.evaluate.word_matcher import WordMatcher
from lvwfst.evaluate.word_network import UNIT_COSTS, WordNetwork, cheapest_steps
from lvwfst.formats.fst.symbols import SymbolSource
from lvwfst.formats.transcripts.alternatives import NO_WORD, MarkedWords
from lvwfst.lattice.files import LatticeReader
from lvwfst.lattice.kaldi import KALDI_SCALE
from lvwfst.lattice.lattice import Lattice
from lvwfst.lattice.sources import Lattices, lattice_sources, lattices_in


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
        >>> lvwfst.score_lattices({"lights": "lights out"}, examples.lattice().pruned(0)).to_dict()
        {'oracle_wer': 50.0, 'errors': 1, 'words': 2, 'density': 1.0}
    """

    errors: int
    words: int
    links: int

    @property
    def wer(self) -> float:
        """The oracle word error rate, in per cent."""
        return 100 * self.errors / max(self.words, 1)

    @property
    def density(self) -> float:
        """Word links per spoken word."""
        return self.links / max(self.words, 1)

    def to_dict(self) -> dict[str, Any]:
        """The object that `lvwfst score` prints as JSON."""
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
    with text_encoding(encoding):
        references = transcripts_of(reference, "reference")
    by_small_id = {key.lower(): key for key, said in references.items() if isinstance(said, MarkedWords)}
    reader = LatticeReader(KALDI_SCALE, words, encoding, needs_times=False)
    matcher = WordMatcher(case_sensitive)
    found = {}
    for source in lattice_sources(lattices, "lattices"):
        for lattice in lattices_in(source, reader):
            if isinstance(lattice, Error):
                raise lattice
            key = lattice.id if lattice.id in references else by_small_id.get(lattice.id.lower(), lattice.id)
            found[key] = _oracle_of(lattice, references[key], matcher) if key in references else None
    check_ids(references, found)
    each = [found.get(key) or OracleErrors(len(said), len(said), 0) for key, said in references.items()]
    total = OracleErrors(*map(sum, zip(*map(astuple, each), strict=True)))
    require_words(total.words)
    return total


def _oracle_of(lattice: Lattice, reference: list[str], matcher: WordMatcher) -> OracleErrors:
    """Any of the reference's alternatives will do."""
    said, vocabulary = matcher.networks(reference, lattice.words[1:])
    if said.is_plain:
        errors = replace(lattice, words=vocabulary.words).oracle_errors(said.words[1:], case_sensitive=True)
        return OracleErrors(errors, len(reference), lattice.num_words)
    # Each link is an arc, which follows those that enter its source.
    entering: list[list[int]] = [[0], *([] for _ in lattice.times[1:])]
    for arc, target in enumerate(lattice.links["target"].tolist(), 1):
        entering[target].append(arc)
    joins = {arc: entering[source] for arc, source in enumerate([*lattice.links["source"].tolist(), -1], 1)}
    heard = WordNetwork([NO_WORD, *(vocabulary.words[word] for word in lattice.links["word"].tolist())], joins)
    kinds = [kind for kind, _, _ in cheapest_steps(said, heard, UNIT_COSTS)]
    return OracleErrors(len(kinds) - kinds.count(CORRECT), len(kinds) - kinds.count(INSERTION), lattice.num_words)
