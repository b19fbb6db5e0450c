"""The table of searches, and choosing one with its options for a graph."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import asdict, replace
from typing import Any

from lvwfst.acoustic.family import PRESETS
from lvwfst.base.problems import Error, OptionError, option, require_choice
from lvwfst.formats.grammar.word_acceptor import GARBAGE
from lvwfst.graph.data import GraphData
from lvwfst.graph.language import StoredGrammar, StoredNgrams, StoredTokenLm, StoredWholeLm
from lvwfst.search.ci_network.spec import CI_NETWORK
from lvwfst.search.graph.scorers import scorers_for
from lvwfst.search.label.spec import LABEL
from lvwfst.search.options import WEAK_LOOKAHEADS, Options, checked_options
from lvwfst.search.spec import SearchMaker, SearchSpec
from lvwfst.search.static.spec import STATIC
from lvwfst.search.tree.spec import LINEAR, SINGLE_TREE, TREE
from lvwfst.search.two_pass.spec import TWO_PASS

SEARCHES: dict[str, SearchSpec] = {
    spec.name: spec for spec in (STATIC, TREE, LINEAR, SINGLE_TREE, CI_NETWORK, TWO_PASS, LABEL)
}
# With little look-ahead, many words stay level until late, and a limit made for a sharp search would cut them all.
WEAK_LOOKAHEAD_FACTOR = 10
MOST_HISTORY_BEAM_FACTOR = 2
RETRY_FACTOR = 1.5
# A grammar's graph counts as small at any size. docs/decoding.md has the figures behind these.
SMALL_GRAPH_ARCS = 200_000
SMALL_GRAPH_MIN_ACTIVE = 500
SMALL_GRAPH_HISTORY_SHARE = 0.5


def searches_for(graph: GraphData) -> list[str]:
    """The searches that can run over what a graph stores, its default first."""
    usable = [
        spec
        for spec in SEARCHES.values()
        if not spec.why_unusable(graph) and (spec.takes_biasing or not graph.slot_names)
    ]
    return [spec.name for spec in sorted(usable, key=lambda spec: not spec.walks_network(graph))]


def _is_small(graph: GraphData) -> bool:
    """Whether a beam leaves so few paths in it that the best is easily lost, and keeping more costs little."""
    if graph.has_open_vocabulary and not graph.vocabulary:
        # With no LM, the best token of each frame is the best path. An LM over tokens is no part of the network.
        return False
    size = max(len(graph.network.arcs), graph.language.num_nodes if isinstance(graph.language, StoredNgrams) else 0)
    return isinstance(graph.language, StoredGrammar) or size <= SMALL_GRAPH_ARCS


def _history_share(graph: GraphData, keeps_more: bool) -> float:
    """The less of an LM the network holds, the more often a history that lags comes out ahead at its next word."""
    shares = graph.family.beam_shares
    if isinstance(graph.language, StoredTokenLm):
        # Its paths differ in little but their histories.
        return math.inf
    if keeps_more:
        return SMALL_GRAPH_HISTORY_SHARE
    if not isinstance(graph.language, StoredWholeLm):
        return shares.backoff_beam
    held, (words, *longer) = graph.manifest.recipe.static_ngrams or 0, graph.language.whole.counts
    factor = math.log10((sum(longer) + 1) / max(held - words, 1))
    return shares.history_beam * min(max(factor, 1), MOST_HISTORY_BEAM_FACTOR)


def with_graph_weights(graph: GraphData, given: Mapping[str, object]) -> dict[str, Any]:
    """The options that are given, and the graph's weights for those that are not."""
    chosen = checked_options(given)
    if "acoustic_scale" in chosen and "word_penalty" in chosen:
        # They are a whole setting, whose word penalty already makes up for what the LM charges.
        chosen.setdefault("blank_penalty", 0.0)
    return {"blank_penalty": 0.0} | checked_options(graph.manifest.defaults) | chosen


def resolve_options(graph: GraphData, given: Mapping[str, object]) -> Options:
    """What the user gives wins over what the graph stores, and that over its model family's preset."""
    chosen = with_graph_weights(graph, given)
    search = chosen.setdefault("search", next(iter(searches_for(graph)), STATIC.name))
    require_choice("search", search, SEARCHES)
    spec = SEARCHES[search]
    if reason := spec.why_unusable(graph):
        raise refusal(graph, search, reason)
    presets = spec.presets(graph, chosen["acoustic_scale"])
    preset, narrowest, widest = presets[chosen.get("preset", "default")], presets[PRESETS[0]], presets[PRESETS[-1]]
    if shift := graph.family.preset_frame_shift:
        preset = replace(preset, phone_lookahead=math.ceil(preset.phone_lookahead * min(shift / graph.frame_shift, 1)))
    beam, max_active = chosen.get("beam", preset.beam), preset.max_active
    if beam > preset.beam:
        # A limit made for a narrow beam would quietly undo a wide one.
        # Strings of tokens multiply with each frame, so they lose their limit only in an exact search.
        is_unlimited = beam == math.inf if spec.reads_text else beam > widest.beam
        max_active = 0 if is_unlimited else widest.max_active
    is_weak = chosen.get("lookahead") in WEAK_LOOKAHEADS
    max_active *= max(spec.max_active_factor, WEAK_LOOKAHEAD_FACTOR if is_weak else 1)
    # A beam below every preset's is meant to prune.
    keeps_more = _is_small(graph) and beam >= narrowest.beam and not spec.reads_text
    most = chosen.get("max_active") or math.inf
    if chosen.get("min_active", 0) > most:
        raise OptionError(f"{option('min_active')} is above {option('max_active', most)}. Lower it.")
    usual = {
        "min_active": min(SMALL_GRAPH_MIN_ACTIVE, most) if keeps_more else 0,
        "max_active": max_active,
        "history_beam": beam * _history_share(graph, keeps_more),
        "hotword_weight": graph.family.hotwords.weight,
        "retry_beam": 0 if "beam" in chosen else RETRY_FACTOR * beam,
    }
    beams = {name: beam * share for name, share in asdict(graph.family.beam_shares).items() if name != "backoff_beam"}
    values: dict[str, Any] = asdict(preset) | beams | usual | chosen
    return Options(**values)


def _obstacles(graph: GraphData, options: Options) -> Iterator[str | None]:
    spec = SEARCHES[options.search]
    for name, scorer in scorers_for(graph).items() if not spec.drives_search_graph else ():
        if not scorer.is_own_lm:
            yield f"cannot apply the word scorer {name!r}"
    if graph.manifest.recipe.unknown_words == "rejected" and not spec.walks_network(graph):
        yield "has no path for the rejection of a graph of format 1 or 2"
    if graph.manifest.recipe.has_wildcard and not spec.walks_network(graph):
        yield f"has no path for {GARBAGE}"
    if options.blank_penalty and not graph.hmms.has_blank:
        yield f"has no blank for {option('blank_penalty')}, which only a CTC model has"
    if graph.slot_names and not spec.takes_biasing:
        yield "cannot fill slots"
    if options.needs_lattice and not spec.makes_lattices:
        yield "makes no lattices, and so no N-best lists or confidences"
    yield spec.objection(graph, options)


def refusal(graph: GraphData, search: str, reason: str) -> Error:
    return Error(f"{graph.name}: {option('search', search)} {reason}. Change the options, or compile it again.")


def search_maker(graph: GraphData, options: Options) -> SearchMaker:
    if reason := next(filter(None, _obstacles(graph, options)), None):
        raise refusal(graph, options.search, reason)
    return SEARCHES[options.search].prepare(graph, options)
