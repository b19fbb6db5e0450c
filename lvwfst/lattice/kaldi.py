"""Makes Kaldi's lattices like ours: with named words, with times, and with a link that spans each word."""

from dataclasses import replace

import numpy as np

from lvwfst.acoustic.hmm.units import ENDS, MARKS_BY_PLACE, PAUSE
from lvwfst.base.problems import Error, StrPath, examples, log, option
from lvwfst.formats.lattice.kaldi import FRAME_SHIFT, PLACEHOLDER_ID
from lvwfst.formats.lattice.word_links import NO_WORDS, LinkAlignment, WordLinks
from lvwfst.lattice import _algorithms
from lvwfst.lattice.kaldi_folder import Surroundings
from lvwfst.lattice.ordering import in_order

# Kaldi's scripts weigh a GMM's costs so, and multiply a chain network's by 10 to match.
KALDI_SCALE = 0.1
# Such costs are tens a frame, while a network's own are a few.
_LEAST_LARGE_COST = 15
# As csrc/lattice/word_alignment.h numbers them
_ENDS_WORD, _ENDS_PAUSE = 1, 2
# Aligning a determinized lattice holds under a hundred times its ids.
_MOST_GROWTH, _FREE_IDS, _MOST_IDS = 1000, 1 << 22, 1 << 27


def _with_named_words(path: StrPath, plain: WordLinks, alignment: LinkAlignment, around: Surroundings) -> WordLinks:
    """Among numbers 0 is epsilon. Among symbols it is a word, unless the user's table says that it is a number."""
    are_numbers = all(word.isdecimal() and len(word) < 10 for word in plain.words[1:])
    table = around.table if are_numbers or around.words is not None else None
    if table is None and not are_numbers:
        return plain
    numbers = [int(word) if word.isdecimal() else -1 for word in ["0", *plain.words[1:]]]
    if table is None and any(numbers):
        log.warning(
            f"{path}: its words are numbers. Give their table with {option('words')}.", extra={"kind": "numbered words"}
        )
    if table is not None and (odd := [one for one in numbers if one > 0 and (one >= len(table) or not table[one])]):
        raise Error(
            f"{path} and {around.words_path or 'the table of words'} disagree: "
            f"the table lacks the words {examples(odd)}. Give the graph's own as {option('words')}."
        )
    names = [
        "" if not number else word if table is None or number < 0 else table[number]
        for word, number in zip(plain.words, numbers, strict=True)
    ]
    labels = {"": 0}
    # In a true Kaldi lattice a word for silence has frames of its own, which the next word would otherwise get.
    no_words = NO_WORDS if (alignment.ids == PLACEHOLDER_ID).all() else NO_WORDS - {"<sil>"}
    new_labels = np.array([labels.setdefault("" if name in no_words else name, len(labels)) for name in names])
    links = plain.links.copy()
    links["word"] = new_labels[links["word"]]
    by_label = np.array(numbers, np.int64)[np.unique(new_labels, return_index=True)[1]] if are_numbers else None
    return replace(plain, words=list(labels), links=links, alignment=replace(alignment, numbers=by_label, table=table))


def _with_times(lattice: WordLinks, alignment: LinkAlignment, frame_shift: float) -> WordLinks:
    lengths = np.diff(alignment.spans).ravel().astype(float)
    frames = _algorithms.forward_backward(lattice.links, lengths, len(lattice.times), False)[0]
    return replace(lattice, times=np.where(frames < np.inf, frames, 0) * frame_shift)


def _word_aligned(path: StrPath, lattice: WordLinks, around: Surroundings) -> WordLinks | None:
    """None if the model or its word boundaries are unknown, or the lattice has too many alignments."""
    model, places, alignment = around.model, around.places, lattice.alignment
    if model is None or places is None or alignment is None:
        return None
    if (highest := alignment.ids.max()) > len(model.owners):
        raise Error(
            f"{path} and {around.model_path} disagree: the model lacks the transition id {highest}. "
            f"Give the one that made the lattices as {option('transitions')}."
        )
    marks = MARKS_BY_PLACE[places[model.phones]] * model.leaves
    endings = np.r_[0, np.select([marks == ENDS, marks == PAUSE], [_ENDS_WORD, _ENDS_PAUSE])].astype(np.uint8)
    meanings = endings, np.r_[-1, model.owners].astype(np.int32), np.r_[0, model.is_loop].astype(np.uint8)
    most_ids = min(_MOST_GROWTH * len(alignment.ids) + _FREE_IDS, _MOST_IDS)
    try:
        links, ids, spans, nodes, end = _algorithms.align_words(
            lattice.links, len(lattice.times), alignment.ids, alignment.spans, *meanings, most_ids
        )
    except OverflowError:
        return None
    aligned = replace(alignment, ids=ids, spans=spans, spans_words=True)
    return in_order(path, replace(lattice, links=links, times=np.zeros(nodes), end=end, alignment=aligned))


def scale_of(path: StrPath, plain: WordLinks, around: Surroundings, is_needed: bool) -> float:
    """The acoustic scale of a lattice that does not hold it. Unless it `is_needed`, an unknown one is Kaldi's usual."""
    assert plain.alignment
    if around.logged_scale:
        return around.logged_scale
    links, ids = plain.links, plain.alignment.ids
    if (ids != PLACEHOLDER_ID).any():
        cost_per_frame = abs(links["acoustic"].sum(dtype=float)) / len(ids)
        # Kaldi's scripts scale only a chain network's lattices.
        if cost_per_frame >= _LEAST_LARGE_COST or (around.source and not around.source.is_chain_network):
            return KALDI_SCALE
    # Any scale gives the same words where paths never part, or have no acoustic costs.
    if links["acoustic"].any() and len(np.unique(links["source"])) < len(links):
        problem = f"{plain.where(path)}: neither this lattice nor the files around it tell its acoustic scale."
        remedy = f"Give the one that it was decoded with as {option('acoustic_scale')}"
        if is_needed:
            raise Error(f"{problem} {remedy}: for a chain network 1, or 0.1 after a post-decode-acwt of 10.")
        log.warning(f"{problem} It gets {KALDI_SCALE}. {remedy}.", extra={"kind": "lattices without a scale"})
    return KALDI_SCALE


def finished(
    path: StrPath, plain: WordLinks, around: Surroundings, frame_shift: float | None, needs_times: bool
) -> WordLinks:
    """`plain` is as a reader gives it."""
    assert plain.alignment
    lattice = in_order(path, _with_named_words(path, plain, plain.alignment, around))
    assert lattice.alignment
    if (lattice.alignment.ids == PLACEHOLDER_ID).all():
        # No Kaldi graph made this one.
        return replace(_with_times(lattice, lattice.alignment, frame_shift or FRAME_SHIFT), alignment=None)
    # Ours are text. A binary archive in their folder is Kaldi's.
    if around.own_shift and plain.line:
        lattice = replace(lattice, alignment=replace(lattice.alignment, spans_words=True))
    elif needs_times and (aligned := _word_aligned(path, lattice, around)):
        lattice = aligned
    elif needs_times:
        log.warning(
            f"{path}: words are timed by their labels, which Kaldi leaves off their frames. For true times give "
            f"determinized lattices, their model as {option('transitions')}, and as {option('words')} a table that has "
            f"phones/word_boundary.int beside it. A frame is taken to be {frame_shift or around.frame_shift:g} s.",
            extra={"kind": "lattices without word times"},
        )
    assert lattice.alignment
    alignment = replace(lattice.alignment, frame_shift=frame_shift or around.frame_shift)
    return replace(_with_times(lattice, alignment, alignment.frame_shift), alignment=alignment, has_graph_costs=True)
