"""Sweeps a graph's weights against references, scoring each utterance once."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache
from itertools import product
from typing import Any, Unpack, cast

import numpy as np

from lvwfst.acoustic.model import AcousticModel
from lvwfst.acoustic.weights import WEIGHTS, Weights
from lvwfst.base.files.encoding import text_encoding
from lvwfst.base.problems import StrPath, log
from lvwfst.base.progress import Check
from lvwfst.base.table import table
from lvwfst.base.writing import token_text
from lvwfst.corpus.given_inputs import Speech
from lvwfst.corpus.labelled import LabelledData, Progress
from lvwfst.corpus.references import Transcripts
from lvwfst.corpus.utterances import Input
from lvwfst.decoding.greedy import GreedySearch
from lvwfst.decoding.recognizer import Recognizer
from lvwfst.evaluate.errors import Errors
from lvwfst.evaluate.wer import count_errors, spoken_forms_for
from lvwfst.formats.lists.slots import Slots, slot_lists
from lvwfst.graph.data import GraphData
from lvwfst.graph.graph import Graph, graph_of
from lvwfst.lexicon.lexicon import LexiconSource
from lvwfst.search.options import SearchOptions, swept_values

SCALE_STEPS = (0.7, 0.85, 1, 1.2, 1.4)
PENALTY_STEPS = (-1, 0, 1)
UNKNOWN_STEPS = (-2, 0, 2)
Values = float | Iterable[float] | None


@dataclass(frozen=True, repr=False)
class Tuning:
    """What `tune` found. It prints as a table.

    Attributes:
        trials: Each set of weights, with its errors.
        best: The weights with the fewest errors, as keywords for `Decoder`. Among equals, the smallest change wins.
        greedy: For a neural model, the errors of taking the best token at each step with no graph.
        failures: How many utterances could not be used. Each was reported to the log.

    Example:
        >>> import lvwfst
        >>> from lvwfst import examples
        >>> speech, text = {"one": examples.scores("lights on")}, {"one": "lights on"}
        >>> found = lvwfst.tune(examples.graph(), speech, text=text, acoustic_scale=[2.5], word_penalty=[0, 99])
        >>> found
        acoustic scale  word penalty  unknown penalty  WER %
        2.5                        0                0   0.00  best
        2.5                       99                0  50.00
        greedy                                          0.00
        >>> list(found.to_dict())
        ['trials', 'best', 'greedy_wer']
    """

    trials: list[tuple[Weights, Errors]]
    best: Weights
    greedy: Errors | None
    failures: int = 0

    def to_dict(self) -> dict[str, Any]:
        """The object that `lvwfst tune` prints as JSON."""
        trials = [{**weights, **errors.to_dict()} for weights, errors in self.trials]
        best = trials[[weights for weights, _ in self.trials].index(self.best)]
        return {"trials": trials, "best": best, "greedy_wer": self.greedy and round(self.greedy.wer, 4)}

    def __repr__(self) -> str:
        rows = [
            [*(f"{value:g}" for value in weights.values()), f"{errors.wer:.2f}", "best" if weights is self.best else ""]
            for weights, errors in self.trials
        ]
        rows += [["greedy", *[""] * (len(self.best) - 1), f"{self.greedy.wer:.2f}", ""]] if self.greedy else []
        return table([*(name.replace("_", " ") for name in self.best), "WER %", ""], rows)


def _trial_weights(graph: GraphData, given: Mapping[str, Values]) -> list[Weights]:
    """An axis that is not given lies around the graph's own value. The blank penalty stays as it is."""
    own = graph.manifest.defaults
    scale = own["acoustic_scale"]
    unknown_steps = UNKNOWN_STEPS if graph.words.unknown else (0,)
    around = {
        "acoustic_scale": [float(f"{scale * step:.3g}") if step != 1 else scale for step in SCALE_STEPS],
        "word_penalty": [round(own["word_penalty"] + step, 6) for step in PENALTY_STEPS],
        "unknown_penalty": [round(own["unknown_penalty"] + step, 6) for step in unknown_steps],
        "blank_penalty": [own["blank_penalty"]] if "blank_penalty" in own else [],
    }
    axes = {name: values for name in WEIGHTS if (values := swept_values(name, given[name]) or around[name])}
    return [cast(Weights, dict(zip(axes, values, strict=True))) for values in product(*axes.values())]


def tune(
    graph: Graph | StrPath,
    data: Speech,
    *,
    text: Transcripts | None = None,
    acoustic_scale: Values = None,
    word_penalty: Values = None,
    unknown_penalty: Values = None,
    blank_penalty: Values = None,
    save: bool = False,
    model: AcousticModel | StrPath | None = None,
    slots: Slots | None = None,
    pronunciations: LexiconSource | None = None,
    jobs: int | None = None,
    allow_pipes: bool = False,
    channel: int | None = None,
    encoding: str | None = None,
    on_progress: Progress | None = None,
    **options: Unpack[SearchOptions],
) -> Tuning:
    """Finds the acoustic scale and the penalties that give the fewest word errors on labelled speech.

    Where the model writes capitals, punctuation and digits, errors are counted as by `score` with `normalize`.

    Args:
        graph: A `Graph`, or its folder.
        data: Any input of `Decoder.decode_many`.
        text: The references, in any form with ids that `score` takes. By default, `text` in or beside `data`.
        acoustic_scale, word_penalty, unknown_penalty: The values to try. By default, some around the graph's.
        blank_penalty: Likewise, for a neural model. By default, only the graph's.
        save: Makes the best weights the graph's defaults, and those of its folder if it has one.
        model, slots, pronunciations, encoding: As for `Decoder`.
        jobs, allow_pipes, channel: As for `Decoder.decode_many`.
        on_progress: Is called after each utterance, with how many are done and how many there are.
        options: The search and its beams, as for `Decoder`.

    Example:
        >>> import lvwfst
        >>> from lvwfst import examples
        >>> speech, text = {"one": examples.scores("lights on")}, {"one": "lights on"}
        >>> lvwfst.tune(examples.graph(), speech, text=text, word_penalty=[99, 0]).best
        {'acoustic_scale': 1.5, 'word_penalty': 0.0, 'unknown_penalty': 0.0}
    """
    own = graph_of(graph).data
    given = (acoustic_scale, word_penalty, unknown_penalty, blank_penalty)
    grid = _trial_weights(own, dict(zip(WEIGHTS, given, strict=True)))
    with text_encoding(encoding):
        labelled = LabelledData.load(data, text, allow_pipes, channel=channel)
        scorer = Recognizer.of(own, options, model, None, slot_lists(slots), pronunciations)
    recognizers = [scorer.with_options({**options, **weights}) for weights in grid]
    greedy = GreedySearch(scorer) if own.is_folded else None
    spoken = spoken_forms_for(own)

    def trial(source: Input, check: Check) -> list[Errors]:
        blocks = scorer.model.scores_for(source)
        found = [one.decode(blocks, source.id, check, quiet=True).text.split() for one in recognizers]
        if greedy:
            found.append(token_text(b"".join(greedy.search(blocks, source.id, check).texts)).split())
        elif edges := own.orthography:
            columns = np.concatenate([[], *(block.argmax(axis=1) for block, _ in blocks)]).astype(int)
            found.append(edges.scheme.greedy_words(columns))
        # Most trials have the same result.
        count = cache(lambda words: count_errors(labelled.references[source.id], words, spoken))
        return [count(tuple(words)) for words in found]

    counted = labelled.usable(scorer.model.each(trial, labelled.inputs, jobs), on_progress)
    totals = [sum(column, Errors()) for column in zip(*counted, strict=True)]
    trials, defaults = list(zip(grid, totals, strict=False)), own.manifest.defaults
    best = min(trials, key=lambda trial: (trial[1].errors, len(trial[0].items() - defaults.items())))[0]
    if save:
        own.packed.save_defaults(best)
        log.info(f"{own.name}: the best weights are now its defaults.")
    return Tuning(trials, best, totals[-1] if own.orthography else None, labelled.failures)
