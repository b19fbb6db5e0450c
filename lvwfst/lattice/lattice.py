"""The word lattice."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from lvwfst.base.files.text import given_lines
from lvwfst.base.graphviz import MAX_STATES, notebook_svg, quoted, write_picture
from lvwfst.base.problems import (
    Error,
    StrPath,
    log,
    option,
    require_count,
    require_function,
    require_number,
    require_path,
)
from lvwfst.base.word import Word, text_of
from lvwfst.base.writing import token_text
from lvwfst.formats.fst.arrays import FstParts
from lvwfst.formats.fst.openfst import PyFst, to_pywrapfst
from lvwfst.formats.fst.symbols import SymbolSource
from lvwfst.formats.lattice.word_links import LinkAlignment, WordLinks
from lvwfst.lattice import _algorithms
from lvwfst.lattice.determinization import determinized_links
from lvwfst.lattice.files import LatticeReader, write_lattice
from lvwfst.lattice.ordering import with_nodes
from lvwfst.lattice.rescoring import require_words, rescored_links
from lvwfst.lm.language_model import LanguageModel, cached_ngrams_of
from lvwfst.lm.model import BackoffModel
from lvwfst.text.casing import comparable
from lvwfst.text.punctuation import with_punctuation_placed

MAX_ORACLE_CELLS = 1 << 30
_SENTENCES_FOR_A_TEXT = (1, 4, 16, 64)


@dataclass(frozen=True)
class Hypothesis:
    """A sentence's best path through a lattice.

    Attributes:
        words: With their times.
        cost: scale × acoustic + lm + word penalty × words + the costs of pauses − the bonuses of hotwords.
        acoustic, lm: Those parts of it, unscaled.

    Example:
        >>> from lvwfst import examples
        >>> best = examples.lattice().best()
        >>> best.text, round(best.lm, 2), list(best.to_dict())
        ('lights on', 1.52, ['text', 'cost', 'acoustic', 'lm'])
    """

    words: Sequence[Word]
    cost: float
    acoustic: float
    lm: float

    @property
    def text(self) -> str:
        """The words, as they are written."""
        return text_of(self.words)

    def to_dict(self) -> dict[str, Any]:
        """An entry of `nbest` in the JSON output."""
        return {"text": self.text, **{name: round(getattr(self, name), 4) for name in ("cost", "acoustic", "lm")}}

    def __repr__(self) -> str:
        return f"<lvwfst.Hypothesis {self.text!r}: cost {self.cost:.2f}>"


def distinct_texts(hypotheses: Iterable[Hypothesis]) -> list[Hypothesis]:
    """The first of each text."""
    by_text: dict[str, Hypothesis] = {}
    for one in hypotheses:
        by_text.setdefault(one.text, one)
    return list(by_text.values())


def _with_garbage_joined(words: list[Word]) -> list[Word]:
    joined: list[Word] = []
    for word in words:
        joined.append(
            replace(word, start=joined.pop().start) if word.unknown and joined and joined[-1].unknown else word
        )
    return joined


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
        has_graph_costs: Whether `lm` also holds costs of pronunciations, silences or transitions, as in Kaldi's.
        alignment: For a Kaldi model, the transition id of each frame of each link.
        has_exact_backoff: Whether the LM's costs are known to be exact, as opposed to those of a G with epsilons.
        texts: For a model that writes text, the bytes that it wrote along each link. A saved lattice has only words.

    Example:
        >>> from lvwfst import LanguageModel, Lattice, examples
        >>> lattice = examples.lattice()
        >>> [one.text for one in lattice.nbest(2)], lattice.oracle_errors("lights off")
        (['lights on', 'lights off'], 0)
        >>> lattice.rescore(LanguageModel.train(["lights off"] * 99 + ["on"])).best().text
        'lights off'
        >>> lattice.pruned(0).posteriors().round(3).min().item()
        1.0
        >>> lattice.to_fst().num_states() == len(lattice.times)
        True
        >>> lattice.determinized().save("lights.slf")
        >>> Lattice.load("lights.slf").draw("lights.dot")
    """

    id: str
    words: Sequence[str]
    links: np.ndarray
    times: np.ndarray
    acoustic_scale: float
    word_penalty: float
    garbage: int = 0
    has_graph_costs: bool = False
    alignment: LinkAlignment | None = None
    has_exact_backoff: bool = False
    texts: np.ndarray | None = None

    def __post_init__(self) -> None:
        # Native code indexes with these.
        for field, size in (("source", len(self.times)), ("target", len(self.times)), ("word", len(self.words))):
            if len(self.times) < 2 or self.links[field].view(np.uint32).max(initial=0) >= size:
                raise Error(f"{self.id}: a link's {field} is outside the lattice. Get one from `Lattice.load`.")
        if self.alignment and len(self.alignment.spans) != len(self.links):
            raise Error(f"{self.id}: its alignment is that of other links. Give alignment=None with new links.")
        if self.texts is not None and len(self.texts) != len(self.links):
            raise Error(f"{self.id}: its texts are those of other links. Give texts=None with new links.")

    @classmethod
    def load(
        cls,
        path: StrPath,
        *,
        acoustic_scale: float | None = None,
        words: SymbolSource | None = None,
        encoding: str | None = None,
        transitions: StrPath | None = None,
        frame_shift: float | None = None,
    ) -> "Lattice":
        """Reads SLF, or a Kaldi lattice of any form.

        Args:
            path: A file with one lattice.
            acoustic_scale: By default the lattice's own, as for `rescore`. Where that is unknown, 0.1 with a warning.
            words: For a Kaldi lattice whose words are numbers: a words.txt, a list or a symbol table.
            encoding: That of a file which is not UTF-8.
            transitions, frame_shift: As for `rescore`.
        """
        require_path("path", path)
        reader = LatticeReader(acoustic_scale, words, encoding, transitions, frame_shift, needs_scale=False)
        found = [lattice_of_file(path, plain) for plain in reader.read(path)]
        if len(found) != 1:
            raise Error(f"{path}: it holds {len(found)} lattices, and one is wanted. Split it, or use `rescore`.")
        return found[0]

    def save(self, path: StrPath, format: str = "slf", *, determinize: bool | None = None) -> None:
        """Writes the lattice as text.

        Args:
            path: The file. A name that ends in .gz is compressed.
            format: "slf" for HTK's, or "kaldi". For a Kaldi model, that has true transition ids and words as numbers,
                and their words.txt is written beside it.
            determinize: Writes `determinized()`. By default only such a lattice is, as Kaldi's tools expect it.
        """
        require_path("path", path)
        is_for_kaldi = format == "kaldi" and self.alignment is not None
        own = self.determinized() if (is_for_kaldi if determinize is None else determinize) else self
        ends, weights = (0, len(own.times) - 1), (own.acoustic_scale, own.word_penalty)
        plain = WordLinks(own.id, own.words, own.links, own.times, *ends, *weights)
        plain = replace(plain, alignment=own.alignment, has_graph_costs=own.has_graph_costs)
        write_lattice(replace(plain, has_exact_backoff=own.has_exact_backoff), path, format)

    def draw(self, path: StrPath, *, max_states: int = MAX_STATES) -> None:
        """Draws the lattice, with its best path in bold. A node shows its time, and a link word/cost.

        Args:
            path: A .dot file, or with Graphviz installed .svg, .png or .pdf.
            max_states: A larger lattice is pruned to this many nodes, though never below its best path.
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
        return Lattice._statements(lattice)

    def _statements(self) -> Iterator[str]:
        for node, time in enumerate(self.times.tolist()):
            yield f'{node} [label="{time:.2f}", shape={"doublecircle" if node == len(self.times) - 1 else "circle"}]'
        for link, cost, loss in zip(self.links, self._costs(), self._through_costs(), strict=True):
            text = quoted(f"{self.words[link['word']] or 'ε'}/{cost:.2f}")
            yield f"{link['source']} -> {link['target']} [label={text}, style={'bold' if loss < 1e-6 else 'solid'}]"

    def _made_of(self, links: np.ndarray, link_origins: np.ndarray, node_origins: np.ndarray) -> "Lattice":
        """From copies of its links, in any order, between copies of its nodes. Each origin is what was copied."""
        order = np.argsort(node_origins, kind="stable")
        links, places = with_nodes(order, links, len(order))
        alignment = self.alignment and self.alignment.of_links(link_origins[places])
        texts = None if self.texts is None else self.texts[link_origins[places]]
        return replace(self, links=links, times=self.times[node_origins[order]], alignment=alignment, texts=texts)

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
        """Keeps the links that lie on a path which costs at most `beam` more than the best."""
        require_number("beam", beam)
        kept = np.flatnonzero(self._through_costs() <= min(beam + 1e-6, 1e300))
        links, used = self.links[kept], np.zeros(len(self.times), bool)
        used[[0, -1]] = used[links["source"]] = used[links["target"]] = True
        numbers = np.cumsum(used) - 1
        links["source"], links["target"] = numbers[links["source"]], numbers[links["target"]]
        return self._made_of(links, kept, np.flatnonzero(used))

    def determinized(self) -> "Lattice":
        """Keeps one path for each sequence of words: its best, with its own times and costs.

        Rarely that would take many times the links. The costliest sequences are then left out, with a warning.
        """
        copies = determinized_links(self.id, self.links, self._costs(), len(self.times))
        return self._made_of(*copies) if copies else self

    def posteriors(self, scale: float = 1.0) -> np.ndarray:
        """Each link's share of the probability of all paths, once their costs are multiplied by `scale`."""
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
        """
        require_count("count", count)
        require_function("rescore", rescore)
        found = self._best_sentences(count) if self.texts is None else self._best_texts(count)
        if rescore:
            found = [replace(one, cost=one.cost + float(rescore(one.text))) for one in found]
        return sorted(found, key=lambda hypothesis: hypothesis.cost) if rescore else found

    def _best_sentences(self, count: int) -> list[Hypothesis]:
        costs = self._costs()
        forward = _algorithms.forward_backward(self.links, costs, len(self.times), False)[0]
        return self._hypotheses(_algorithms.best_paths(self.links, costs, forward, self.garbage, count), costs)

    def _best_texts(self, count: int) -> list[Hypothesis]:
        """One text may be read as several sentences: "12" as twelve, and as one two."""
        for factor in _SENTENCES_FOR_A_TEXT:
            sentences = self._best_sentences(factor * count)
            found = distinct_texts(sentences)
            if len(found) >= count or len(sentences) < factor * count:
                break
        return found[:count]

    def _written(self, path: np.ndarray, words: Sequence[Word]) -> list[Word]:
        """Each of a path's words takes the texts since the word before it, and the last takes those after it too."""
        assert self.texts is not None
        starts = np.r_[0, np.flatnonzero(self.links["word"][path]) + 1][:-1]
        texts = map(token_text, np.add.reduceat(self.texts[path], starts))
        pairs = zip(words, texts, strict=True)
        return [word if word.unknown else replace(word, spaced=text) for word, text in pairs]

    def _hypotheses(self, paths: Sequence[np.ndarray], costs: np.ndarray) -> list[Hypothesis]:
        """The paths have most of their links in common, so each link's word is made once."""
        rows = np.concatenate([np.zeros(0, int), *paths])
        path_of_row = np.repeat(range(len(paths)), list(map(len, paths)))
        links = self.links[rows]
        totals = (
            np.bincount(path_of_row.astype(int), values, len(paths)).tolist()
            for values in (costs[rows], links["acoustic"], links["lm"])
        )
        is_spoken = links["word"] > 0
        distinct, places = np.unique(rows[is_spoken], return_inverse=True)
        spoken = self.links[distinct]
        starts, ends = (self.times[spoken[field]].round(4).tolist() for field in ("source", "target"))
        words = [
            Word(self.words[word], start, end, unknown=word == self.garbage)
            for word, start, end in zip(spoken["word"].tolist(), starts, ends, strict=True)
        ]
        in_order = list(map(words.__getitem__, places.tolist()))
        edges = np.searchsorted(path_of_row[is_spoken], range(len(paths) + 1)).tolist()
        sentences: Iterable[list[Word]] = (in_order[first:end] for first, end in pairwise(edges))
        if self.texts is not None:
            sentences = map(with_punctuation_placed, map(self._written, paths, sentences))
        return list(map(Hypothesis, map(_with_garbage_joined, sentences) if self.garbage else sentences, *totals))

    def best(self) -> Hypothesis:
        """The best path."""
        return self.nbest(1)[0]

    def rescore(self, lm: LanguageModel | StrPath, old_lm: LanguageModel | StrPath | None = None) -> "Lattice":
        """Replaces the LM costs by an n-gram model's, with exact back-off. A word that it lacks keeps its cost.

        Args:
            lm: A `LanguageModel`, or its file. The last file is kept, so a loop reads it once.
            old_lm: The LM that made the lattice, which one that `has_graph_costs` needs. It is taken out, and the rest
                stays. Unless the lattice `has_exact_backoff`, both LMs then score a sentence by its best path through
                their G, as lattice-lmrescore does.
        """
        if self.has_graph_costs and old_lm is None:
            raise Error(
                f"{self.id}: its graph costs mix the LM's with others, as Kaldi's do, so they cannot just be replaced. "
                f"Name the LM that made it with {option('old_lm')}."
            )
        own = self if old_lm is None else self._with_lm_apart(cached_ngrams_of(old_lm))
        is_exact = old_lm is None or self.has_exact_backoff
        copies = rescored_links(own.id, own.links, len(own.times), own.words, cached_ngrams_of(lm), is_exact)
        rescored = replace(Lattice._made_of(own, *copies), has_exact_backoff=is_exact).pruned(np.inf)
        if not len(rescored.links):
            raise Error(f"{self.id}: the LM gives no path of the lattice any probability. Use an LM that backs off.")
        return rescored

    def _with_lm_apart(self, old_lm: BackoffModel) -> "Lattice":
        """The same costs, with just this model's in `lm`."""
        spoken = [self.words[word] for word in np.unique(self.links["word"]) if word and word != self.garbage]
        require_words(self.id, spoken, old_lm)
        is_exact = self.has_exact_backoff
        links, origins, nodes = rescored_links(self.id, self.links, len(self.times), self.words, old_lm, is_exact)
        if not np.isfinite(links["lm"]).all():
            raise Error(
                f"{self.id}: {option('old_lm')} gives one of its paths no probability. Give the LM that made it."
            )
        links["other"] += self.links["lm"][origins] - links["lm"]
        return replace(self._made_of(links, origins, nodes), has_graph_costs=False)

    def oracle_errors(self, reference: str | Sequence[str], case_sensitive: bool = False) -> int:
        """The fewest word errors of any path.

        Args:
            reference: What was said, as text or words.
            case_sensitive: Whether a difference in letter case is an error.
        """
        if isinstance(reference, str):
            spoken = reference.split()
        else:
            spoken = given_lines("reference", reference, "text or its words")
        if len(self.times) * len(spoken) > MAX_ORACLE_CELLS:
            raise Error(f"{self.id}: the lattice is too long to align with its reference. Cut the recording up.")
        ids: dict[str, int] = {}
        kinds, wanted = (
            np.array([ids.setdefault(word, len(ids)) for word in words], np.int32)
            for words in ((self.words, spoken) if case_sensitive else comparable(self.words, spoken))
        )
        return _algorithms.fewest_errors(self.links, len(self.times), kinds, wanted)

    @property
    def num_words(self) -> int:
        """The links that carry a word. Divided by the words spoken, this is the density."""
        return int(np.count_nonzero(self.links["word"]))

    def to_fst(self) -> PyFst:
        """A `pywrapfst` acceptor, whose label n is `words[n]` and whose weights are whole costs."""
        parts, links = FstParts(len(self.times)), self.links
        parts.add(links["source"], links["word"], links["word"], self._costs(), links["target"])
        parts.finals[-1] = 0
        return to_pywrapfst(parts.build())

    def __repr__(self) -> str:
        return f"<lvwfst.Lattice {self.id!r}: {len(self.times):,} nodes, {len(self.links):,} links>"


def lattice_of_file(path: StrPath, plain: WordLinks) -> Lattice:
    assert plain.acoustic_scale
    weights = plain.acoustic_scale, plain.word_penalty
    lattice = Lattice(
        plain.id, plain.words, plain.links, plain.times, *weights, 0, plain.has_graph_costs, plain.alignment
    )
    lattice = replace(lattice, has_exact_backoff=plain.has_exact_backoff)
    if not len((lattice := lattice.pruned(np.inf)).links):
        raise Error(f"{plain.where(path)}: no path leads from the lattice's start to its end. Write it again.")
    return lattice
