"""The figures that the label search runs by. Those that are no options were chosen on dev, with Parakeet TDT."""

import math
from typing import NamedTuple

from lvwfst.graph.data import GraphData
from lvwfst.graph.language import StoredGrammar
from lvwfst.search.frame.tables import SearchTables
from lvwfst.search.options import Options

# How much earlier than the greedy path a hypothesis may have written, or how much later the same token
_LEEWAY_SECONDS = 0.2
# An utterance that is no longer than this is decoded as the model's own search would, with no restart.
_RESTART_SECONDS = 36.0
_RESTART_PAUSE_SECONDS = 0.32
# Where only one of a hypothesis and the greedy path speaks. It outweighs what a hotword gains by one token.
_SILENT_NATS = 10
# A grammar must be able to supply the words that noise has hidden.
_SUPPLIED_NATS = 1.5
# It outweighs any LM, so that none can empty a result.
_EMPTY_NATS = 1000
_NO_LIMIT = 1 << 30


class LabelSettings(NamedTuple):
    """csrc/search/label/greedy_path.h has the reason for the costs of leaving the greedy path."""

    blank: int
    acoustic_scale: float
    blank_penalty: float
    leeway: int  # In frames
    beam: float
    max_active: int  # The most hypotheses at a frame, and as many again that bet on a hotword
    word_bonus: float  # The most that a word lowers a cost
    duration_nats: float  # The most regret of a duration
    joined_context: int  # Hypotheses that end in so many equal tokens share one predictor's state. 0 is all of them.
    has_no_costs: bool  # Whether all text is free, and only the best is wanted
    # For restarts.h: the tokens that lead into the middle of a sentence, the frame from which the predictor may be
    # restarted, and the frames without letters before that. A model that writes no sentences has no such tokens.
    clause: list[int]
    first_restart: int
    restart_pause: int
    silent_nats: float  # For each frame in which the greedy path writes letters, and a hypothesis does not
    empty_nats: float  # In place of that, for a hypothesis with no letters at all
    invented_nats: float  # For each token with letters where the greedy path is silent
    stray_nats: float = 0.5  # For each other one that the greedy path lacks
    hotword_letters: float = 3  # A token is tried if so many letters of a hotword would bring it within the beam.


def takes_any_text(graph: GraphData) -> bool:
    """A grammar's <GARBAGE> takes it only in places."""
    return graph.has_open_vocabulary and not isinstance(graph.language, StoredGrammar)


def label_settings(graph: GraphData, tables: SearchTables, options: Options) -> LabelSettings:
    assert graph.model_tokens
    texts = graph.model_tokens.texts
    is_pruned = options.beam < math.inf
    has_penalties = tables.label_costs.any() or options.blank_penalty
    return LabelSettings(
        blank=graph.model_tokens.blank,
        acoustic_scale=options.acoustic_scale,
        blank_penalty=options.blank_penalty,
        leeway=min(max(int(_LEEWAY_SECONDS / graph.frame_shift), 1), 1000),
        beam=options.beam,
        max_active=min(options.max_active or _NO_LIMIT, _NO_LIMIT),
        word_bonus=-float(tables.label_costs.min(initial=0)),
        duration_nats=2 if is_pruned else math.inf,
        joined_context=3 if is_pruned else 0,
        has_no_costs=not (graph.has_language or has_penalties or options.needs_lattice),
        clause=[texts.index(text) for text in (b" a", b",") if text in texts and b"." in texts],
        first_restart=min(round(_RESTART_SECONDS / graph.frame_shift), _NO_LIMIT),
        restart_pause=min(math.ceil(_RESTART_PAUSE_SECONDS / graph.frame_shift), 1000),
        silent_nats=_SILENT_NATS,
        empty_nats=_EMPTY_NATS if takes_any_text(graph) else _SILENT_NATS,
        invented_nats=_SUPPLIED_NATS if isinstance(graph.language, StoredGrammar) else _SILENT_NATS,
    )
