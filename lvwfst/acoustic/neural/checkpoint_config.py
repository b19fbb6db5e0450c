"""What a Hugging Face checkpoint says of itself, read with no transformers, for running it and for converting it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from lvwfst.acoustic.neural.files import ModelFiles
from lvwfst.base.problems import Error
from lvwfst.tokens.files import read_token_set
from lvwfst.tokens.token_set import TokenSet

# For each model_type of a transducer that we run, the class of transformers that loads it
TRANSDUCERS = {"parakeet_rnnt": "AutoModelForRNNT", "parakeet_tdt": "AutoModelForTDT"}
_TRANSDUCER_WORDS = ("rnnt", "tdt", "transducer")
_LONGEST_DURATION = 255

_Sizes = TypeVar("_Sizes")


def usable_config(files: ModelFiles) -> dict[str, Any]:
    """Its config.json. Raises for the kinds of checkpoint that can be neither run nor converted."""
    stated = files.settings("config.json")
    model_type = str(stated.get("model_type"))
    kinds = f"{model_type} {stated.get('architectures')}".lower()
    if not stated and any(name.endswith(".nemo") for name in files.names):
        raise Error(f"{files.name}: it is in NeMo's own format. Give its export to ONNX, or its form for transformers.")
    if model_type not in TRANSDUCERS and any(word in kinds for word in _TRANSDUCER_WORDS):
        raise Error(
            f"{files.name}: it is a transducer of the model_type {model_type[:40]!r}, and only "
            f"{' and '.join(TRANSDUCERS)} are read from a checkpoint. Give its export for sherpa-onnx."
        )
    # transformers runs several kinds of those with kernels that it fetches from the hub.
    if stated.get("quantization_config"):
        raise Error(f"{files.name}: the checkpoint is quantized. Give the unquantized one, or an ONNX export.")
    return stated


def stated_sizes(kind: type[_Sizes], source: str, stated: Mapping[str, Any]) -> _Sizes:
    """A dataclass of sizes and switches, with the values that a config states in the place of its defaults."""
    values = {}
    for key, usual in vars(kind()).items():
        value = values[key] = stated.get(key, usual)
        if type(value) is not type(usual) or (type(value) is int and value < 1):
            raise Error(f"{source}: its {key} is {repr(value)[:30]}, where the usual one is {usual}. Mend it.")
    return kind(**values)


def parakeet_tokens(files: ModelFiles, size: object, blank_key: str, usual_blank: int) -> TokenSet:
    """One for each of `size` columns. The config has the blank's under `blank_key`."""
    if "tokenizer.json" not in files.names:
        raise Error(f"{files.name}: its tokens are missing. Put its tokenizer.json beside the weights.")
    found = read_token_set(files.path("tokenizer.json"), files.name.language)
    blank = files.settings("config.json").get(blank_key, usual_blank)
    if not (isinstance(size, int) and isinstance(blank, int) and 0 <= blank < size):
        raise Error(f"{files.name}: its config.json has no usable vocab_size and {blank_key}. Mend them.")
    # A tokenizer from NeMo lacks the blank, which comes last.
    if len(found.tokens) < size - (blank == size - 1):
        raise Error(
            f"{files.name}: it scores {size:,} tokens, and its tokenizer.json has {len(found.tokens):,}. "
            "Put the model's own tokens beside it."
        )
    return replace(found, tokens=[*found.tokens, "<blk>"][:size], blank=blank)


@dataclass(frozen=True)
class TransducerSizes:
    """Those of the predictor and the joiner, with transformers' names and defaults."""

    vocab_size: int = 8193
    decoder_hidden_size: int = 640
    num_decoder_layers: int = 2
    max_symbols_per_step: int = 10


@dataclass(frozen=True)
class TransducerConfig:
    sizes: TransducerSizes
    tokens: TokenSet
    durations: tuple[int, ...]  # An RNN-T has none.

    @classmethod
    def of(cls, files: ModelFiles) -> "TransducerConfig":
        source = f"{files.name}: config.json"
        stated = files.settings("config.json")
        sizes = stated_sizes(TransducerSizes, source, stated)
        # Its padding is a token like any other.
        tokens = parakeet_tokens(files, sizes.vocab_size, "blank_token_id", 8192)
        if stated["model_type"] != "parakeet_tdt":
            return cls(sizes, tokens, ())
        durations = stated.get("durations", [0, 1, 2, 3, 4])
        is_list = isinstance(durations, list) and durations
        if not (is_list and all(type(one) is int and 0 <= one <= _LONGEST_DURATION for one in durations)):
            raise Error(f"{source}: its durations are no list of frames from 0 to {_LONGEST_DURATION}. Mend them.")
        return cls(sizes, tokens, tuple(durations))
