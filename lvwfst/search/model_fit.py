"""Loads the acoustic model of a graph when it is first needed, and checks that the two go together."""

import threading

from lvwfst.acoustic.catalog import load_model
from lvwfst.acoustic.ctc.tokens import scheme_for
from lvwfst.acoustic.model import AcousticModel
from lvwfst.formats.kaldi_options import OptionFile
from lvwfst.graph.data import GraphData
from lvwfst.problems import Error, option


def _first_other_token(graph: GraphData, model: AcousticModel) -> str | None:
    """Says where a CTC model's tokens differ from the graph's. Letter case and the names of special ones may."""
    assert model.token_set
    own = graph.word_edges.scheme
    theirs = scheme_for(model.token_set, own.blank, own.name)
    for column, (mine, other) in enumerate(zip(own.texts, theirs.texts, strict=False)):
        if mine != other and (
            own.case == "both" or not graph.manifest.recipe.spelled or own.folded(mine) != own.folded(other)
        ):
            return f"column {column} is {own.tokens[column]!r} in the graph and {theirs.tokens[column]!r} in the model"
    return None


def _mismatch(graph: GraphData, model: AcousticModel) -> str | None:
    columns, has_tokens = graph.hmms.num_columns, model.token_set is not None and graph.has("units")
    if not columns <= model.num_columns <= graph.most_columns:
        return (
            f"their tokens differ: it has {model.num_columns:,} for {columns:,}" if has_tokens else "their units differ"
        )
    if graph.manifest.model.fingerprint == model.fingerprint:
        return None
    if has_tokens and graph.family.spells_words:
        where = _first_other_token(graph, model)
        return where and f"their tokens differ: {where}"
    return None if graph.manifest.model.fingerprint is None else "their units differ"


class GraphModel:
    """Decoding scores needs no model, so none is loaded for that. Threads may share one."""

    def __init__(self, graph: GraphData, given: AcousticModel | None) -> None:
        self._graph, self._lock = graph, threading.Lock()
        self._model = None if given is None else self._fitting(given)
        self.name = given.name if given else graph.manifest.model.name

    def _fitting(self, model: AcousticModel) -> AcousticModel:
        graph = self._graph
        if mismatch := _mismatch(graph, model):
            raise Error(
                f"{graph.name}: the graph was compiled for another model than {model.name}: {mismatch}. "
                f"Compile with {option('model', model.name)}, or give its own model with {option('model')}."
            )
        features, own = graph.manifest.model.features, model.feature_config
        if features is None or model.has_given_config or (own and own.text == features):
            return model
        return model.with_feature_config(OptionFile(f"the mfcc.conf of {graph.name}", features))

    def load(self) -> AcousticModel:
        with self._lock:
            if self._model is None:
                if self.name is None:
                    raise Error(
                        f"{self._graph.name}: the graph names no acoustic model, so it cannot score audio. "
                        f"Give frame scores (.npy, .npz, .ark), or name the model with {option('model')}."
                    )
                self._model = self._fitting(load_model(self.name))
            return self._model
