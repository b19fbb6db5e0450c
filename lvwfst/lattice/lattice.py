"""The word lattice."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lvwfst.casing import case_matcher
from lvwfst.formats.fst import FstParts
from lvwfst.formats.graphviz import MAX_STATES, notebook_svg, write_picture
from lvwfst.formats.openfst import PyFst, to_pywrapfst
from lvwfst.formats.symbols import SymbolSource
from lvwfst.formats.text import given_lines
from lvwfst.formats.word_links import WordLinks
from lvwfst.lattice import _algorithms
from lvwfst.lattice.drawing import lattice_dot
from lvwfst.lattice.files import KALDI_SCALE, read_word_links, with_nodes, write_lattice
from lvwfst.lm.language_model import LanguageModel, cached_ngrams_of
from lvwfst.lm.model import SENTENCE_END
from lvwfst.problems import (
    Error,
    StrPath,
    log,
    option,
    require_count,
    require_function,
    require_number,
    require_path,
)
from lvwfst.word import Word

MAX_RESCORED_LINKS = 50_000_000
MAX_ORACLE_CELLS = 1 << 30


@dataclass(frozen=True)
class Hypothesis:
    """A sentence's best path through a lattice.

    Attributes:
        words: With their times.
        cost: scale × acoustic + lm + the costs of pauses + word penalty × words.
        acoustic, lm: Those parts of it, unscaled.

    Example:
        >>> from lvwfst import examples
        >>> best = examples.lattice().best()
        >>> best.text, round(best.lm, 2)
        ('lights on', 1.52)
    """

    words: Sequence[Word]
    cost: float
    acoustic: float
    lm: float

    @property
    def text(self) -> str:
        """The words, with blanks between."""
        return " ".join(word.word for word in self.words)

    def to_dict(self) -> dict[str, Any]:
        """An entry of `nbest` in the JSON output.

        Example:
            >>> from lvwfst import examples
            >>> list(examples.lattice().best().to_dict())
            ['text', 'cost', 'acoustic', 'lm']
        """
        return {"text": self.text, **{name: round(getattr(self, name), 4) for name in ("cost", "acoustic", "lm")}}

    def __repr__(self) -> str:
        return f"<lvwfst.Hypothesis {self.text!r}: cost {self.cost:.2f}>"


@dataclass(frozen=True, eq=False, repr=False)
class Lattice:
    """The paths of an utterance that came near the best. Get one from `Result.lattice` or `Lattice.load`.

    Node 0 is the start, the last node is the end, and each link leads to a higher node. A notebook shows a picture.

    Attributes:
        id: The utterance's.
        words: The text of each word number. Word 0 is no word: a pause.
        links: With the fields source, target, word, acoustic, lm and other, sorted by source.
        times: Seconds, by node.
        acoustic_scale, word_penalty: The weights that make a path's cost.
        garbage: The word number of rejected speech, if any. A run of it is given as one word.

    Example:
        >>> from lvwfst import examples
        >>> lattice = examples.lattice()
        >>> sorted(lattice.words), lattice.num_words >= 3
        (['', 'lights', 'off', 'on'], True)
    """

    id: str
    words: Sequence[str]
    links: np.ndarray
    times: np.ndarray
    acoustic_scale: float
    word_penalty: float
    garbage: int = 0

    def __post_init__(self) -> None:
        # Native code indexes with these.
        for field, size in (("source", len(self.times)), ("target", len(self.times)), ("word", len(self.words))):
            if len(self.times) < 2 or self.links[field].view(np.uint32).max(initial=0) >= size:
                raise Error(f"{self.id}: a link's {field} is outside the lattice. Get one from `Lattice.load`.")

    @classmethod
    def load(
        cls,
        path: StrPath,
        *,
        acoustic_scale: float | None = None,
        words: SymbolSource | None = None,
        encoding: str | None = None,
    ) -> "Lattice":
        """Reads SLF or a Kaldi text lattice.

        Args:
            path: A file with one lattice.
            acoustic_scale: By default the SLF file's. Kaldi's hold none, and get 0.1.
            words: For a Kaldi lattice whose words are numbers: a words.txt, a list or a symbol table.
            encoding: That of a file which is not UTF-8.

        Example:
            >>> import lvwfst
            >>> from lvwfst import examples
            >>> examples.lattice().save("lights.slf")
            >>> lvwfst.Lattice.load("lights.slf").best().text
            'lights on'
        """
        require_path("path", path)
        found = list(read_lattices(path, acoustic_scale, words, encoding))
        if len(found) != 1:
            raise Error(f"{path}: it holds {len(found)} lattices, and one is wanted. Split it, or use `rescore`.")
        return found[0]

    def save(self, path: StrPath, format: str = "slf") -> None:
        """Writes the lattice as text.

        Args:
            path: The file. A name that ends in .gz is compressed.
            format: "slf" for HTK's, or "kaldi".

        Example:
            >>> from lvwfst import examples
            >>> examples.lattice().save("lights.lat", "kaldi")
        """
        require_path("path", path)
        end = len(self.times) - 1
        plain = WordLinks(self.id, self.words, self.links, self.times, 0, end, self.acoustic_scale, self.word_penalty)
        write_lattice(plain, path, format)

    def draw(self, path: StrPath, *, max_states: int = MAX_STATES) -> None:
        """Draws the lattice, with its best path in bold. A node shows its time, and a link word/cost.

        Args:
            path: A .dot file, or with Graphviz installed .svg, .png or .pdf.
            max_states: A larger lattice is pruned to this many nodes, though never below its best path.

        Example:
            >>> from lvwfst import examples
            >>> examples.lattice().draw("lights.dot")
        """
        require_count("max_states", max_states)
        write_picture(self._dot(max_states), path)

    def _repr_svg_(self) -> str | None:
        return notebook_svg(self._dot(MAX_STATES))

    def _dot(self, max_nodes: int) -> Iterator[str]:
        lattice: Lattice = self
        beams = np.sort(self._through_costs())
        size = min(len(beams), 4 * max_nodes)
        while size and len(lattice.times) > max_nodes:
            size = size * 9 // 10
            lattice = lattice.pruned(max(float(beams[size]), 0))
        if len(lattice.times) < len(self.times):
            sizes = f"{len(lattice.times):,} of {len(self.times):,}"
            log.info(f"Drew the best {sizes} nodes. {option('max_states')} allows more.")
        costs, losses = Lattice._costs(lattice), Lattice._through_costs(lattice)
        return lattice_dot(lattice.words, lattice.links, lattice.times, costs, losses < 1e-6)

    def _with_nodes(self, order: np.ndarray, links: np.ndarray, times: np.ndarray) -> "Lattice":
        links, times = with_nodes(order, links, times)
        return replace(self, links=links, times=times)

    def _costs(self) -> np.ndarray:
        links = self.links
        weighted = self.acoustic_scale * links["acoustic"].astype(float) + links["lm"] + links["other"]
        return weighted + self.word_penalty * (links["word"] > 0)

    def _through_costs(self) -> np.ndarray:
        """How much more than the best path the best one through each link costs."""
        costs, sources, targets = self._costs(), self.links["source"], self.links["target"]
        forward = _algorithms.forward_backward(self.links, costs, len(self.times), False)[0]
        # These losses are exactly zero along the best path, so rounding cannot prune it, however large its cost.
        with np.errstate(invalid="ignore"):
            losses = np.fmin(forward[sources] + costs - forward[targets], np.inf)
        return losses + _algorithms.forward_backward(self.links, losses, len(self.times), False)[1][targets]

    def pruned(self, beam: float) -> "Lattice":
        """Keeps the links that lie on a path near the best.

        Args:
            beam: How much more than the best such a path may cost.

        Example:
            >>> from lvwfst import examples
            >>> examples.lattice().pruned(0).num_words
            2
        """
        require_number("beam", beam)
        links = self.links[self._through_costs() <= min(beam + 1e-6, 1e300)]
        used = np.zeros(len(self.times), bool)
        used[[0, -1]] = used[links["source"]] = used[links["target"]] = True
        return self._with_nodes(np.flatnonzero(used), links, self.times)

    def posteriors(self, scale: float = 1.0) -> np.ndarray:
        """Each link's share of the probability of all paths.

        Args:
            scale: Multiplies the paths' costs first.

        Example:
            >>> from lvwfst import examples
            >>> examples.lattice().pruned(0).posteriors().round(3).min().item()
            1.0
        """
        require_number("scale", scale, -np.inf)
        costs = self._costs() * scale
        forward, backward = _algorithms.forward_backward(self.links, costs, len(self.times), True)
        through = forward[self.links["source"]] + costs + backward[self.links["target"]]
        return np.exp(np.minimum(backward[0] - through, 0))

    def nbest(self, count: int, rescore: Callable[[str], float] | None = None) -> list[Hypothesis]:
        """The best distinct sentences, in order.

        Args:
            count: At most how many.
            rescore: Gives a further cost for a sentence's text. It is added to each, and they are sorted again.

        Example:
            >>> from lvwfst import examples
            >>> [one.text for one in examples.lattice().nbest(2)]
            ['lights on', 'lights off']
            >>> examples.lattice().nbest(2, lambda text: 100 * text.endswith("on"))[0].text
            'lights off'
        """
        require_count("count", count)
        require_function("rescore", rescore)
        costs, found = self._costs(), []
        forward = _algorithms.forward_backward(self.links, costs, len(self.times), False)[0]
        for path in _algorithms.best_paths(self.links, costs, forward, self.garbage, count):
            links = self.links[path]
            totals = (float(values.sum(dtype=float)) for values in (costs[path], links["acoustic"], links["lm"]))
            found.append(Hypothesis(self._words_on(links), *totals))
        if rescore:
            found = [replace(one, cost=one.cost + float(rescore(one.text))) for one in found]
        return sorted(found, key=lambda hypothesis: hypothesis.cost) if rescore else found

    def _words_on(self, path: np.ndarray) -> list[Word]:
        spoken, words = path[path["word"] > 0], list[Word]()
        starts, ends = (self.times[spoken[field]].round(4).tolist() for field in ("source", "target"))
        for word, start, end in zip(spoken["word"].tolist(), starts, ends, strict=True):
            if word == self.garbage and words and words[-1].unknown:
                start = words.pop().start
            words.append(Word(self.words[word], start, end, unknown=word == self.garbage))
        return words

    def best(self) -> Hypothesis:
        """The best path.

        Example:
            >>> from lvwfst import examples
            >>> examples.lattice().best().text
            'lights on'
        """
        return self.nbest(1)[0]

    def rescore(self, lm: LanguageModel | StrPath) -> "Lattice":
        """Replaces the LM costs by an n-gram model's, with exact back-off. A word that it lacks keeps its cost.

        Args:
            lm: A `LanguageModel`, or its file. The last file is kept, so a loop reads it once.

        Example:
            >>> import lvwfst
            >>> from lvwfst import examples
            >>> lm = lvwfst.LanguageModel.train(["lights off"] * 99 + ["on"])
            >>> examples.lattice().rescore(lm).best().text
            'lights off'
        """
        model = cached_ngrams_of(lm)
        ids = model.word_ids
        by_case = case_matcher(ids) if any(word not in ids for word in self.words[1:]) else {}
        words = np.array(
            [ids.get(word if word in ids else by_case.get(word.casefold(), ""), -1) for word in self.words]
        )
        try:
            links, origins = _algorithms.rescore(
                self.links,
                len(self.times),
                model,
                words.astype(np.int32),
                ids.get(SENTENCE_END, -1),
                MAX_RESCORED_LINKS,
            )
        except OverflowError:
            raise Error(
                f"{self.id}: rescoring makes over {MAX_RESCORED_LINKS:,} links. Narrow {option('lattice_beam')}."
            ) from None
        rescored = self._with_nodes(np.argsort(origins, kind="stable"), links, self.times[origins]).pruned(np.inf)
        if not len(rescored.links):
            raise Error(f"{self.id}: the LM gives no path of the lattice any probability. Use an LM that backs off.")
        return rescored

    def oracle_errors(self, reference: str | Sequence[str], case_sensitive: bool = False) -> int:
        """The fewest word errors of any path.

        Args:
            reference: What was said, as text or words.
            case_sensitive: Whether a difference in letter case is an error.

        Example:
            >>> from lvwfst import examples
            >>> examples.lattice().oracle_errors("lights off")
            0
        """
        spoken = (
            reference.split()
            if isinstance(reference, str)
            else given_lines("reference", reference, "text or its words")
        )
        if len(self.times) * len(spoken) > MAX_ORACLE_CELLS:
            raise Error(f"{self.id}: the lattice is too long to align with its reference. Cut the recording up.")
        ids: dict[str, int] = {}
        kinds, wanted = (
            np.array(
                [ids.setdefault(word if case_sensitive else word.casefold(), len(ids)) for word in words], np.int32
            )
            for words in (self.words, spoken)
        )
        return _algorithms.fewest_errors(self.links, len(self.times), kinds, wanted)

    @property
    def num_words(self) -> int:
        """The links that carry a word. Divided by the words spoken, this is the density."""
        return int(np.count_nonzero(self.links["word"]))

    def to_fst(self) -> PyFst:
        """A `pywrapfst` acceptor, whose label n is `words[n]` and whose weights are whole costs.

        Example:
            >>> from lvwfst import examples
            >>> lattice = examples.lattice()
            >>> lattice.to_fst().num_states() == len(lattice.times)
            True
        """
        parts, links = FstParts(len(self.times)), self.links
        parts.add(links["source"], links["word"], links["word"], self._costs(), links["target"])
        parts.finals[-1] = 0
        return to_pywrapfst(parts.build())

    def __repr__(self) -> str:
        return f"<lvwfst.Lattice {self.id!r}: {len(self.times):,} nodes, {len(self.links):,} links>"


def read_lattices(
    path: StrPath, acoustic_scale: float | None = None, words: SymbolSource | None = None, encoding: str | None = None
) -> Iterator[Lattice]:
    for plain in read_word_links(path, acoustic_scale, words, encoding):
        scale = plain.acoustic_scale or KALDI_SCALE
        lattice = Lattice(plain.id, plain.words, plain.links, plain.times, scale, plain.word_penalty).pruned(np.inf)
        if not len(lattice.links):
            raise Error(f"{path}:{plain.line}: no path leads from the lattice's start to its end. Write it again.")
        yield lattice
