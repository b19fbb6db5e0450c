"""The table of searches, and choosing one with its options for a graph."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import asdict, replace
from typing import Any

from lvwfst.acoustic.family import PRESETS
from lvwfst.formats.word_acceptor import GARBAGE
from lvwfst.graph.data import GraphData
from lvwfst.problems import Error, option, require_choice
from lvwfst.search.ci_network.spec import CI_NETWORK
from lvwfst.search.options import WEAK_LOOKAHEADS, Options, checked_options
from lvwfst.search.spec import SearchMaker, SearchSpec
from lvwfst.search.static.spec import STATIC
from lvwfst.search.tree.spec import LINEAR, SINGLE_TREE, TREE
from lvwfst.search.two_pass.spec import TWO_PASS

SEARCHES: dict[str, SearchSpec] = {
    spec.name: spec for spec in (STATIC, TREE, LINEAR, SINGLE_TREE, CI_NETWORK, TWO_PASS)
}
# With little look-ahead, many words stay level until late, and a limit made for a sharp search would cut them all.
WEAK_LOOKAHEAD_FACTOR = 10
MOST_HISTORY_BEAM_FACTOR = 2
RETRY_FACTOR = 1.5


def searches_for(graph: GraphData) -> list[str]:
    """The searches that can run over what a graph stores, its default first."""
    usable = [
        spec for spec in SEARCHES.values() if not spec.lacks(graph) and (spec.takes_slots or not graph.slot_names)
    ]
    return [spec.name for spec in sorted(usable, key=lambda spec: not spec.walks_network(graph))]


def _history_beam_factor(graph: GraphData) -> float:
    """The less of an LM the network holds, the more often a history that lags comes out ahead at its next word."""
    if not graph.has("whole_lm"):
        return 1
    held, (words, *longer) = graph.manifest.recipe.static_ngrams or 0, graph.whole_lm.counts
    return min(max(math.log10((sum(longer) + 1) / max(held - words, 1)), 1), MOST_HISTORY_BEAM_FACTOR)


def resolve_options(graph: GraphData, given: Mapping[str, object], for_hotwords: bool = False) -> Options:
    """What the user gives wins over what the graph stores, and that over its model family's preset."""
    chosen = checked_options(graph.manifest.defaults) | checked_options(given)
    search = chosen.setdefault("search", next(iter(searches_for(graph)), STATIC.name))
    require_choice("search", search, SEARCHES)
    preset, widest = (graph.family.presets[name] for name in (chosen.get("preset", "default"), PRESETS[-1]))
    if shift := graph.family.preset_frame_shift:
        preset = replace(preset, phone_lookahead=math.ceil(preset.phone_lookahead * min(shift / graph.frame_shift, 1)))
    if for_hotwords:
        wider = graph.family.hotwords
        preset = replace(
            preset, beam=preset.beam * wider.beam_factor, max_active=preset.max_active * wider.max_active_factor
        )
    beam, max_active = chosen.get("beam", preset.beam), preset.max_active
    if beam > preset.beam:
        # A limit made for a narrow beam would quietly undo a wide one.
        max_active = 0 if beam > widest.beam else widest.max_active
    is_weak = chosen.get("lookahead") in WEAK_LOOKAHEADS
    max_active *= max(SEARCHES[search].max_active_factor, WEAK_LOOKAHEAD_FACTOR if is_weak else 1)
    beams = {name: beam * share for name, share in asdict(graph.family.beam_shares).items()}
    beams["history_beam"] *= _history_beam_factor(graph)
    usual = {"max_active": max_active, "hotword_weight": graph.family.hotwords.weight}
    if "beam" not in chosen:
        usual["retry_beam"] = RETRY_FACTOR * beam
    values: dict[str, Any] = asdict(preset) | usual | beams | chosen
    return Options(**values)


def _obstacles(graph: GraphData, options: Options, has_hotwords: bool) -> Iterator[str | None]:
    spec = SEARCHES[options.search]
    yield spec.lacks(graph)
    if has_hotwords and not (spec.takes_hotwords and graph.has("lexicon") and not graph.has("phone_hmms")):
        able = " or ".join(option("search", one.name) for one in SEARCHES.values() if one.takes_hotwords)
        yield f"cannot take {option('hotwords')} here: they need {able}, on a graph compiled with one arc per HMM"
    if graph.manifest.recipe.unknown_words == "rejected" and not spec.walks_network(graph):
        yield f"has no path for {option('reject')}"
    if graph.manifest.recipe.has_wildcard and not spec.walks_network(graph):
        yield f"has no path for {GARBAGE}"
    if graph.slot_names and not spec.takes_slots:
        yield "cannot fill slots"
    if options.needs_lattice and not spec.makes_lattices:
        yield "makes no lattices, and so no N-best lists or confidences"
    yield spec.objection(graph, options)


def search_maker(graph: GraphData, options: Options, for_hotwords: bool) -> SearchMaker:
    if reason := next(filter(None, _obstacles(graph, options, for_hotwords)), None):
        search = option("search", options.search)
        raise Error(f"{graph.name}: {search} {reason}. Change the options, or compile it again.")
    return SEARCHES[options.search].prepare(graph, options, for_hotwords)
