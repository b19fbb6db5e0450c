"""Counts one search's errors, effort and time, for a comparison."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from lvwfst.base.progress import Check
from lvwfst.decoding.recognizer import Recognizer, ScoreBlocks
from lvwfst.decoding.result import Result
from lvwfst.evaluate.errors import Errors
from lvwfst.evaluate.search_errors import NOT_JUDGED, SEARCH_ERROR, VERDICTS, ReferenceCosts, verdict
from lvwfst.evaluate.spoken_forms import SpokenForms
from lvwfst.evaluate.wer import count_errors, spoken_forms_for

EFFORTS = ("active_states", "active_hmms", "tree_copies", "word_ends", "senones_used")
TIMES = ("lookahead_seconds", "crossing_seconds", "advancing_seconds")


@dataclass
class Row:
    """One search at one beam, summed over the utterances."""

    name: str
    recognizer: Recognizer
    setup_seconds: float
    errors: Errors = field(default_factory=Errors)
    verdicts: Counter[str] = field(default_factory=Counter)
    sums: dict[str, Any] = field(default_factory=Counter)
    search_errors: list[dict[str, Any]] = field(default_factory=list)
    example: dict[str, Any] | None = None
    memory: Mapping[str, int] = field(default_factory=dict)

    @cached_property
    def _spoken(self) -> SpokenForms | None:
        return spoken_forms_for(self.recognizer.graph)

    def add(self, result: Result, details: dict[str, Any], reference: list[str], costs: ReferenceCosts | None) -> None:
        errors = count_errors(reference, result.text.split(), self._spoken)
        frames = details.pop("frames")
        spec = self.recognizer.searches.spec
        if not spec.copies_by_history:
            # Its network is there only once, whatever the contexts of its tokens are.
            frames[:, 1 + EFFORTS.index("tree_copies")] = 1
        cost = costs.in_search(spec) if costs else None
        judged = verdict(result, not errors.errors, cost) if costs or not errors.errors else NOT_JUDGED
        self.errors += errors
        self.verdicts[judged] += 1
        if judged == SEARCH_ERROR and cost is not None:
            found = {"id": result.id, "reference": " ".join(reference), "text": result.text}
            self.search_errors.append(found | {"cost": round(result.cost, 2), "reference_cost": round(cost, 2)})
        totals = dict(zip(EFFORTS, frames[:, 1:].sum(axis=0, dtype=np.int64), strict=True))
        self.sums.update(details | totals | {"frames": result.stats["frames"], "cpu_seconds": result.timing["search"]})
        if self.example is None and result.words and len(frames) > 1:
            seconds = (frames[:, 0] * self.recognizer.graph.frame_shift).round(4).tolist()
            words = [word.to_dict() for word in result.words]
            self.example = {"id": result.id, "words": words, "seconds": seconds, "active_states": frames[:, 1].tolist()}

    def to_dict(self) -> dict[str, Any]:
        sums, frames = self.sums, max(self.sums["frames"], 1)
        return {
            "search": self.name,
            "beam": self.recognizer.options.beam if math.isfinite(self.recognizer.options.beam) else "inf",
            **self.errors.to_dict(),
            **{name: round(float(sums[name]) / frames, 2) for name in EFFORTS},
            "contexts_per_node": round(sums["contexts_at_states"] / max(sums["states_with_contexts"], 1), 3),
            "active_hmms_by_level": {
                int(at): round(sums["by_level"][at] / frames, 2) for at in np.flatnonzero(sums["by_level"])
            },
            **{name: round(sums[name], 4) for name in ("cpu_seconds", *TIMES)},
            "real_time_factor": round(sums["cpu_seconds"] / (frames * self.recognizer.graph.frame_shift), 6),
            "setup_seconds": round(self.setup_seconds, 3),
            **self.memory,
            "verdicts": {name: self.verdicts[name] for name in (*VERDICTS, NOT_JUDGED)},
            "search_errors": self.search_errors,
            "example": self.example,
        }


def _label_details(counts: Mapping[str, int]) -> dict[str, Any]:
    """The label search has only totals, which stand here as one frame. Its HMMs are hypotheses, its states prefixes."""
    return {"frames": np.array([[0, *(counts.get(name, 0) for name in EFFORTS)]]), "by_level": np.zeros(0)}


def counted_run(recognizer: Recognizer, blocks: ScoreBlocks, name: str, check: Check) -> tuple[Result, dict[str, Any]]:
    """Counting effort takes time of its own, so the timed run is a separate one."""
    with recognizer.utterance(name) as timed:
        timed.read(blocks, check)
        result = timed.finish(quiet=True)
        if recognizer.graph.is_folded:
            return result, _label_details(timed.search.counts())
        cold = timed.search.details()
    with recognizer.utterance(name, logs_effort=True) as counted:
        counted.read(blocks, check)
        counted.finish(quiet=True)
        details = counted.search.details()
    # The second run finds the look-ahead tables in the cache.
    details["crossing_seconds"] -= details.get("lookahead_seconds", 0)
    return result, details | {"lookahead_seconds": cold.get("lookahead_seconds", 0)}
