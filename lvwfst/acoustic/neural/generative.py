"""Whisper and its like, whose decoders write text under transformers' `generate`. Only their tokens are read here.

`lvwfst.compat.transformers` applies a graph to them. docs/whisper.md has the figures behind the weights.
"""

from dataclasses import replace
from functools import cached_property
from typing import NoReturn

import numpy as np

from lvwfst.acoustic.family import USUAL_FRAME_SHIFT, HotwordDefaults, Spelling
from lvwfst.acoustic.hmm.token_units import units_of
from lvwfst.acoustic.hmm.units import Units
from lvwfst.acoustic.model import AcousticModel
from lvwfst.acoustic.neural.files import ModelFiles
from lvwfst.acoustic.weights import Weights
from lvwfst.base.problems import Error
from lvwfst.tokens.blank import scheme_for
from lvwfst.tokens.files import read_token_set
from lvwfst.tokens.token_set import MAX_TOKENS, TokenSet

# How the names of their classes in transformers end
_ARCHITECTURES = ("ForConditionalGeneration", "ForSpeechToText", "SpeechEncoderDecoderModel")
_TOKEN_FILES = ("tokenizer.json", "vocab.json")
# Of an LM of one field and of a general one, in nats a letter, and the acoustic scale of each
_ENTROPIES = (0.3, 0.95)
_SCALES = (1.0, 6.0)
GENERATIVE_HOTWORDS = HotwordDefaults(0.0, nats=0.6, fall=0.32, whole_letters=10)


def generative_weights(spelling: Spelling) -> Weights:
    """The model is an LM itself, so another counts the more the narrower it is."""
    scale = _SCALES[-1] if spelling.entropy is None else np.interp(spelling.entropy, _ENTROPIES, _SCALES)
    return Weights(acoustic_scale=round(float(scale), 2), word_penalty=0.0, unknown_penalty=0.0)


def is_generative(files: ModelFiles) -> bool:
    """Whether they hold an encoder of audio and a decoder of text."""
    config = files.settings("config.json")
    classes = config.get("architectures")
    generates = isinstance(classes, list) and any(str(name).endswith(_ARCHITECTURES) for name in classes)
    return config.get("model_type") == "whisper" or (generates and config.get("is_encoder_decoder") is True)


def _stated(files: ModelFiles, key: str) -> object:
    """A setting of the decoder, wherever the model keeps it."""
    config = files.settings("config.json")
    places = (files.settings("generation_config.json"), config, config.get("decoder_config"), config.get("decoder"))
    return next((place[key] for place in places if isinstance(place, dict) and place.get(key) is not None), None)


def _read_tokens(files: ModelFiles) -> TokenSet:
    """A token for each logit. The end of the text takes the blank's place."""
    name = next((name for name in _TOKEN_FILES if name in files.names), None)
    if name is None:
        raise Error(f"{files.name}: its tokens are missing. Put its tokenizer.json beside its config.json.")
    found = read_token_set(files.path(name), files.name.language)
    size = _stated(files, "vocab_size")
    end = _stated(files, "eos_token_id")
    if isinstance(end, list) and len(end) == 1:
        end = end[0]
    if not (isinstance(size, int) and isinstance(end, int) and 0 <= end < size <= MAX_TOKENS):
        raise Error(f"{files.name}: its config.json needs a vocab_size, and one eos_token_id below that. Mend them.")
    # Older tokenizers of Whisper do not list its timestamps.
    unlisted = [f"<{column}>" for column in range(len(found.tokens), size)]
    return replace(found, tokens=[*found.tokens, *unlisted][:size], blank=end, spare_columns=0)


class GenerativeModel(AcousticModel):
    """It serves to compile a graph, and scores no audio."""

    family = "generative"
    sample_rate = 16000
    frame_shift = USUAL_FRAME_SHIFT
    token_set: TokenSet

    def __init__(self, files: ModelFiles) -> None:
        self.name = str(files.name)
        self.version = files.version
        self.token_set = _read_tokens(files)
        self.num_columns = len(self.token_set.tokens)

    @cached_property
    def fingerprint(self) -> str:
        return self.token_set.fingerprint

    def units(self) -> Units:
        return units_of(scheme_for(self.token_set))

    def _refuse(self, *_: object, **__: object) -> NoReturn:
        raise Error(
            f"{self.name}: it writes text with a decoder of its own, which lvwfst does not run. Compile a graph for "
            "it, and give lvwfst.compat.transformers.GraphLogitsProcessor(graph) to its `generate` in transformers."
        )

    prepare_for_audio = online_scorer = joiner = require_gpu = _refuse

    def __repr__(self) -> str:
        return f"<lvwfst {self.family} model {self.name!r}: {self.num_columns:,} tokens>"
