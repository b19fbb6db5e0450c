"""Fits a graph to a model that the user gives in the place of its own."""

from dataclasses import replace
from typing import Any

from lvwfst.acoustic.catalog import FAMILIES
from lvwfst.acoustic.family import USUAL_FRAME_SHIFT
from lvwfst.acoustic.hmm.units import Units
from lvwfst.acoustic.model import AcousticModel
from lvwfst.graph.data import GraphData
from lvwfst.graph.manifest import ModelIdentity


def _identity_at_rate_of(graph: GraphData, model: AcousticModel) -> ModelIdentity:
    """Models with the same units may differ in frame rate. A frame shift that the user chose stays."""
    own = graph.manifest.model
    if not model.has_own_frame_shift(graph_has_config=own.features is not None):
        return own
    if own.name is None and (own.overridden_shift is not None or own.frame_shift != USUAL_FRAME_SHIFT):
        return own
    if own.own_shift == model.frame_shift:
        return own
    return replace(own, frame_shift=model.frame_shift, overridden_shift=None)


def _other_units_of(graph: GraphData, model: AcousticModel) -> Units | None:
    """A graph that holds no HMM labels serves any model with the same phones.

    One for or to a Kaldi model does not, as its units depend on how they were compiled.
    """
    if graph.has_static_network or model.token_set or graph.token_scheme:
        return None
    if model.fingerprint == graph.manifest.model.fingerprint or graph.units.has_optional_silence:
        return None
    units = model.units()
    if sorted(units.names) != sorted(graph.units.names) or units.has_optional_silence:
        return None
    units = units.renumbered(graph.units.names)
    return replace(units, filler_phones=graph.units.filler_phones, filler_costs=graph.units.filler_costs)


class _Adapted(GraphData):
    """A graph that serves another model than its own. It is stored as it was compiled."""

    def __init__(self, compiled: GraphData, model: ModelIdentity, units: Units | None) -> None:
        super().__init__(compiled.packed)
        self.manifest = replace(compiled.manifest, model=model)
        self.family = FAMILIES[model.family]
        self.compiled = compiled
        self._other_units = units
        if units:
            self.units = units.within_word() if self.manifest.recipe.context == "within-word" else units
            self.hmms = units.hmms

    def __reduce__(self) -> tuple[Any, ...]:
        return _Adapted, (self.compiled, self.manifest.model, self._other_units)


def for_model(graph: GraphData, model: AcousticModel) -> GraphData:
    """The graph as it serves a model that the user gives: at its frame rate, and if it can, with its HMMs."""
    if isinstance(graph, _Adapted):
        graph = graph.compiled
    identity = _identity_at_rate_of(graph, model)
    units = _other_units_of(graph, model)
    if units:
        identity = replace(identity, family=model.family, fingerprint=model.fingerprint)
    return graph if identity == graph.manifest.model else _Adapted(graph, identity, units)
