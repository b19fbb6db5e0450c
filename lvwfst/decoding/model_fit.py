"""Checks that an acoustic model goes with a graph."""

import os
from dataclasses import replace

from lvwfst.acoustic.catalog import FAMILIES, family_of, load_model
from lvwfst.acoustic.model import AcousticModel
from lvwfst.base.problems import Error, option
from lvwfst.formats.kaldi.options import OptionFile
from lvwfst.graph.data import GraphData
from lvwfst.graph.manifest import ModelIdentity
from lvwfst.tokens.blank import scheme_for


def _first_other_token(graph: GraphData, model: AcousticModel) -> str | None:
    """Says where a neural model's tokens differ from the graph's. Letter case and the names of special ones may."""
    if not (model.token_set and (own := graph.model_tokens or graph.token_scheme)):
        return None
    # Only a CTC model's blank may have been chosen when compiling, and only its scores may have spare columns.
    theirs = scheme_for(model.token_set, None if graph.family.always_folds else own.blank, own.name)
    if graph.family.always_folds and (len(theirs.tokens), theirs.blank) != (len(own.tokens), own.blank):
        return (
            f"it has {len(theirs.tokens):,} with the blank at {theirs.blank}, for {len(own.tokens):,} and {own.blank}"
        )
    for column, (mine, other) in enumerate(zip(own.texts, theirs.texts, strict=False)):
        if mine != other and (own.case == "both" or not graph.orthography or own.folded(mine) != own.folded(other)):
            return f"column {column} is {own.tokens[column]!r} in the graph and {theirs.tokens[column]!r} in the model"
    return None


def _mismatch(graph: GraphData, model: AcousticModel) -> str | None:
    if model.family != graph.family.name and (graph.is_folded or FAMILIES[model.family].always_folds):
        return f"it is a {model.family} model, and the graph is for a {graph.family.name} model"
    columns = graph.num_columns
    has_tokens = model.token_set is not None and graph.is_compiled
    if not columns <= model.num_columns <= graph.most_columns:
        if graph.family.always_folds:
            return f"its encoder has {model.num_columns:,} outputs for {columns:,}"
        return (
            f"their tokens differ: it has {model.num_columns:,} for {columns:,}" if has_tokens else "their units differ"
        )
    if graph.manifest.model.fingerprint == model.fingerprint:
        return None
    if has_tokens and graph.token_scheme:
        where = _first_other_token(graph, model)
        return where and f"their tokens differ: {where}"
    return None if graph.manifest.model.fingerprint is None else "their units differ"


def _has_other_features(graph: GraphData, model: AcousticModel) -> bool:
    """Whether a Kaldi model has both other Gaussians and another mfcc.conf than the graph knows.

    Other Gaussians alone were trained further, and a recipe's mfcc.conf alone may have been edited for later work.
    """
    known = graph.manifest.model
    if known.gaussians is None or model.has_given_config or model.feature_config is None:
        return False
    if model.feature_config.text == known.features:
        return False
    return replace(known, name=model.name).with_gaussians_noted().gaussians != known.gaussians


def _refusal(graph: GraphData, model: AcousticModel, reason: str) -> Error:
    return Error(
        f"{graph.name}: the graph was compiled for another model than {model.name}: {reason}. "
        f"Compile with {option('model', model.name)}, or give its own model with {option('model')}."
    )


def fitted_model(graph: GraphData, model: AcousticModel) -> AcousticModel:
    if mismatch := _mismatch(graph, model):
        raise _refusal(graph, model, mismatch)
    if _has_other_features(graph, model):
        raise _refusal(graph, model, "their Gaussians and their mfcc.conf differ")
    features, own = graph.manifest.model.features, model.feature_config
    if features is None or model.has_given_config or (own and own.text == features):
        return model
    return model.with_feature_config(OptionFile(f"the mfcc.conf of {graph.name}", features))


def own_model(graph: GraphData) -> AcousticModel:
    name = graph.manifest.model.name
    if name is None:
        raise Error(
            f"{graph.name}: the graph names no acoustic model, so it cannot score audio. "
            f"Give frame scores (.npy, .npz, .ark), or name the model with {option('model')}."
        )
    if os.path.isabs(name) and family_of(name) is None:
        raise Error(
            f"{graph.name}: there is no acoustic model at {name}, where the graph expects its own. "
            f"Move the two together, or name the model with {option('model')}."
        )
    model = fitted_model(graph, load_model(name))
    # The searches have been set up for the graph's frame rate by now.
    expected = graph.manifest.model.own_shift
    found = ModelIdentity.of(model, graph.frame_shift).own_shift
    if found != expected:
        raise _refusal(graph, model, f"it has a frame every {found:g} s, not {expected:g} s")
    return model
