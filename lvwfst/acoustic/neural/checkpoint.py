"""Loads Hugging Face checkpoints through `transformers`."""

import importlib.util
import logging
import re
import sys
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property, partial
from typing import Any, TypeVar

import numpy as np

from lvwfst.acoustic.model import is_for_compiling
from lvwfst.acoustic.neural.checkpoint_config import TRANSDUCERS, TransducerConfig, usable_config
from lvwfst.acoustic.neural.ctc import CtcHead
from lvwfst.acoustic.neural.encoder import measure_outputs, measure_stride
from lvwfst.acoustic.neural.features import Features
from lvwfst.acoustic.neural.files import ModelFiles
from lvwfst.acoustic.neural.model import NeuralModel
from lvwfst.acoustic.neural.torch_encoder import TorchEncoder, frame_counter
from lvwfst.acoustic.neural.torch_joiner import torch_joiner
from lvwfst.acoustic.neural.transducer import TransducerHead
from lvwfst.base.child import in_child
from lvwfst.base.cores import NetworkThreads
from lvwfst.base.problems import Error, examples, first_line, log, option
from lvwfst.tokens.blank import scheme_for
from lvwfst.tokens.token_json import SETTINGS, read_token_json, refuse_language
from lvwfst.tokens.token_set import TokenSet, in_column_order

# The names of the last layer's weights
_HEADS = ("lm_head.", "ctc_head.")
# Only training reads these, and many checkpoints lack them.
_FOR_TRAINING = ("masked_spec_embed", "num_batches_tracked")
# A checkpoint may keep the heads of its pretraining, but no weight of a layer is to spare.
_OF_A_LAYER = re.compile(r".*\.layers\.\d+\..*(weight|bias)|.*\.lstm\..*")
_WEIGHT_FILES = {name + index for name in ("model.safetensors", "pytorch_model.bin") for index in ("", ".index.json")}
# Where the network, the features and the tokenizer name their classes
_CLASS_KEYS = {
    "config.json": "architectures",
    "preprocessor_config.json": "feature_extractor_type",
    SETTINGS: "tokenizer_class",
}

_Description = TypeVar("_Description")


def is_runnable(files: ModelFiles) -> bool:
    """Whether they hold a checkpoint, and its libraries are installed."""
    has_weights = any(name.endswith((".safetensors", "pytorch_model.bin")) for name in files.names)
    if not (has_weights and "config.json" in files.names):
        return False
    names = ("torch", "transformers")
    return all(sys.modules[name] if name in sys.modules else importlib.util.find_spec(name) for name in names)


def _own_code_error(name: object) -> Error:
    return Error(
        f"{name}: it needs code of its own, which lvwfst never runs. Export it to ONNX, or compute its scores "
        f"yourself and give {option('tokens')}."
    )


def _has_own_class(files: ModelFiles, transformers: Any) -> bool:
    """Whether a part of a model is of a class that only its own code has. transformers would take a stock one."""
    for name, key in _CLASS_KEYS.items():
        settings = files.settings(name)
        stated = settings.get(key) or []
        classes = stated if isinstance(stated, list) else [stated]
        if settings.get("auto_map") and not all(hasattr(transformers, str(one)) for one in classes):
            return True
    return False


def _names_kernel(config: Mapping[str, Any]) -> bool:
    """Whether a config, or one inside it, has attention or the like done by a repository's code."""
    return any(
        "/" in str(value) if "_implementation" in key else isinstance(value, dict) and _names_kernel(value)
        for key, value in config.items()
    )


def _check_weights(name: str, report: Mapping[str, Any]) -> None:
    """Takes transformers' account of a loading, which fills at random the weights that it does not find."""
    missing = sorted(weight for weight in report["missing_keys"] if not weight.endswith(_FOR_TRAINING))
    if any(weight.startswith(_HEADS) for weight in missing):
        raise Error(
            f"{name}: the checkpoint has no trained CTC head, so it was only pretrained, or made for another "
            "task. Give one that was fine-tuned for speech recognition."
        )
    faults = {
        "missing": missing,
        # Some versions give the shapes with each name.
        "of another shape": sorted(one if isinstance(one, str) else one[0] for one in report["mismatched_keys"]),
        "left over": sorted(filter(_OF_A_LAYER.fullmatch, report["unexpected_keys"])),
    }
    for fault, weights in faults.items():
        if weights:
            raise Error(
                f"{name}: the checkpoint does not fit its config.json. Weights {fault}, {len(weights):,} in all: "
                f"{examples(weights, 4)}. Save the whole model with `save_pretrained`, after merging any LoRA."
            )


@contextmanager
def _without_loading_report() -> Iterator[None]:
    """Drops what transformers says of the weights in this thread alone, since `_check_weights` judges them."""
    logger = logging.getLogger("transformers.modeling_utils")
    thread = threading.get_ident()

    def is_kept(record: logging.LogRecord) -> bool:
        return record.thread != thread or record.levelno != logging.WARNING

    logger.addFilter(is_kept)
    try:
        yield
    finally:
        logger.removeFilter(is_kept)


@contextmanager
def _transformers(files: ModelFiles) -> Iterator[Any]:
    """The library, with its errors as ours."""
    try:
        import torch  # noqa: F401
        import transformers
    except ImportError as error:
        raise Error(
            f"{files.name}: it has no ONNX file, and a Hugging Face checkpoint needs the `neural` extra "
            f"({first_line(error)[:120]}). Run `pip install '.[neural]'` in lvwfst's folder. "
            "A Parakeet needs none once `lvwfst convert-model` has written it as ONNX."
        ) from error
    try:
        yield transformers
    except (Error, MemoryError):
        raise
    except Exception as error:  # A damaged checkpoint makes transformers raise errors of any class.
        if "trust_remote_code" in str(error):
            raise _own_code_error(files.name) from None
        raise Error(
            f"{files.name}: cannot load it as a Hugging Face CTC model or transducer ({first_line(error)[:200]}). "
            "Check the name or the path."
        ) from error


def _pretrained(kind: Any, files: ModelFiles, **options: object) -> Any:
    name = files.name
    return kind.from_pretrained(name.place, revision=name.revision or "main", trust_remote_code=False, **options)


def _chosen_adapter(files: ModelFiles) -> str | None:
    """The language whose layers are to replace the checkpoint's own, as in MMS."""
    language = files.name.language
    if language is None or "vocab.json" not in files.names:
        refuse_language(str(files.name), language)
        return None
    # For its error, which lists the languages that there are
    read_token_json(files.path("vocab.json"), language)
    if any(name.startswith(f"adapter.{language}.") for name in files.names):
        return language
    if len(files.settings("vocab.json")) == 1 or language == files.settings(SETTINGS).get("target_lang"):
        return None
    raise Error(
        f"{files.name}: it has tokens for {language!r}, but no adapter.{language}.safetensors. "
        f"Put that beside them, or choose another {option('language')}."
    )


def _read_tokens(files: ModelFiles, size: int, padding: int | None) -> TokenSet:
    """`padding` is the column that the config gives the blank."""
    source = str(files.name)
    language = files.name.language
    with _transformers(files) as transformers:
        tokenizer = _pretrained(transformers.AutoTokenizer, files, **{"target_lang": language} if language else {})
        names = tokenizer.convert_ids_to_tokens(list(range(size)))
    if language:
        # The config's blank and the tokenizer's added tokens have the columns of the language that was saved last.
        columns = tokenizer.vocab[language]
        own = in_column_order(source, columns)
        if len(own) > size:
            raise Error(
                f"{source}: it scores {size:,} tokens, and its vocab.json has {len(own):,} for {language!r}. "
                "Put the model's own tokens beside it."
            )
        names = own + [None if name in columns else name for name in names[len(own) :]]
        padding = columns.get(tokenizer.pad_token, padding)
    elif usual := getattr(tokenizer, "target_lang", None):
        log.info(f"{source}: its language is {usual!r}. {option('language')} chooses another.")
    tokens = [token or f"<{column}>" for column, token in enumerate(names)]
    blank = scheme_for(TokenSet(source, tokens, padding)).blank
    separator = getattr(tokenizer, "word_delimiter_token", None)
    return TokenSet(source, tokens, blank, separator=separator, tokenizer_files=files.tokenizers)


class _ExtractedFeatures(Features):
    """What the checkpoint's own feature extractor makes: the network's inputs by name, as a batch of one."""

    hop = 1

    def __init__(self, files: ModelFiles) -> None:
        self._files = files
        self.sample_rate = self._extractor.sampling_rate
        self.gives_mask: bool = self._extractor.return_attention_mask

    @cached_property
    def _extractor(self) -> Any:
        with _transformers(self._files) as transformers:
            return _pretrained(transformers.AutoFeatureExtractor, self._files)

    def __getstate__(self) -> dict[str, Any]:
        """Without the extractor, whose unpickling would import torch."""
        return {name: value for name, value in vars(self).items() if name != "_extractor"}

    def __call__(self, samples: np.ndarray) -> Any:
        return self._extractor(samples, sampling_rate=self.sample_rate, return_tensors="pt")


def _read_config(files: ModelFiles) -> Any:
    with _transformers(files) as transformers:
        config = _pretrained(transformers.AutoConfig, files)
    # The type that it states may not be that of the weights, which would then be read, and rounded to it.
    config.dtype = None
    return config


def _module_class(files: ModelFiles, transformers: Any) -> Any:
    name = TRANSDUCERS.get(str(files.settings("config.json").get("model_type")), "AutoModelForCTC")
    if not hasattr(transformers, name):
        raise Error(
            f"{files.name}: transformers {transformers.__version__} has no {name}. "
            "Run `pip install -U transformers`, or convert the model with `lvwfst convert-model`."
        )
    return getattr(transformers, name)


def _read_module(files: ModelFiles, adapter: str | None = None) -> Any:
    """The weights keep the type that they are stored in. So transformers only maps them, and reads none yet."""
    files.version.require_unchanged()
    has_safetensors = any(name.startswith("model.safetensors") for name in files.names)
    with _transformers(files) as transformers, _without_loading_report():
        module, report = _pretrained(
            _module_class(files, transformers),
            files,
            config=_read_config(files),
            attn_implementation=None,  # For the config's flash attention, it would fetch a kernel.
            use_safetensors=has_safetensors,  # Or it asks the hub to convert a model that has none.
            ignore_mismatched_sizes=True,  # So that the report names them
            output_loading_info=True,
        )
        _check_weights(str(files.name), report)
        if adapter:
            module.load_adapter(adapter, revision=files.name.revision)
    return module.eval()


def _stride(files: ModelFiles, config: Any, features: Features, adapter: str | None) -> int:
    """The config tells it, through the architecture's own arithmetic. Only one that has none must be run."""
    # The network's own last layers may lower the frame rate.
    if not getattr(config, "add_adapter", True) and hasattr(config, "inputs_to_logits_ratio"):
        return int(config.inputs_to_logits_ratio)
    import torch

    with _transformers(files) as transformers, torch.device("meta"):
        kind = _module_class(files, transformers)
        hollow = kind.from_config(config, trust_remote_code=False, attn_implementation=None)
    if counter := frame_counter(hollow):
        return measure_stride(features, counter)
    encoder = TorchEncoder(str(files.name), partial(_read_module, files, adapter), takes_mask=False)
    return measure_outputs(features, encoder.load("cpu", NetworkThreads.current()))[0]


def _torch_log_softmax(logits: np.ndarray) -> np.ndarray:
    """numpy's rounds otherwise, and scores would differ from those that users compute with transformers."""
    import torch

    return np.asarray(torch.from_numpy(logits).log_softmax(-1))


def _checked_features(files: ModelFiles) -> _ExtractedFeatures:
    """A fault in its classes or its config is told first, since that would be the cause of any in its features."""
    with _transformers(files) as transformers:
        if _has_own_class(files, transformers) or _names_kernel(files.settings("config.json")):
            raise _own_code_error(files.name)
        _module_class(files, transformers)
    _read_config(files)
    return _ExtractedFeatures(files)


def _is_at_hand(files: ModelFiles) -> bool:
    """Then its weights are checked at once, by their names and shapes."""
    return not files.name.is_on_hub and not _WEIGHT_FILES.isdisjoint(files.names)


def _describe_ctc(files: ModelFiles, adapter: str | None) -> tuple[_ExtractedFeatures, TokenSet, int]:
    """Its features, its tokens and its stride."""
    features = _checked_features(files)
    config = _read_config(files)
    says_ctc = "ctc" in f"{config.model_type} {config.architectures}".lower()
    is_checked_now = _is_at_hand(files) or adapter or not says_ctc
    # An adapter brings a last layer of its own size.
    size = (_read_module(files, adapter).config if is_checked_now else config).vocab_size
    return features, _read_tokens(files, size, config.pad_token_id), _stride(files, config, features, adapter)


def _describe_transducer(files: ModelFiles) -> tuple[_ExtractedFeatures, int, int]:
    """Its features, the width of its encoder's output, and its stride."""
    features = _checked_features(files)
    if _is_at_hand(files):
        _read_module(files)
    config = _read_config(files)
    return features, config.encoder_config.hidden_size, _stride(files, config, features, None)


def _sparing_torch(files: ModelFiles, describe: Callable[[], _Description]) -> _Description:
    """Importing torch takes hundreds of MB for good, which the compiler has more use for."""
    spares_torch = is_for_compiling() and "torch" not in sys.modules
    return in_child(describe, f"{files.name}: reading it") if spares_torch else describe()


def _load_ctc(files: ModelFiles) -> NeuralModel:
    adapter = _chosen_adapter(files)
    features, tokens, stride = _sparing_torch(files, partial(_describe_ctc, files, adapter))
    encoder = TorchEncoder(str(files.name), partial(_read_module, files, adapter), features.gives_mask)
    return NeuralModel(files, features, encoder, CtcHead(tokens, _torch_log_softmax), stride)


def _load_transducer(files: ModelFiles) -> NeuralModel:
    """Its frames are those before the encoder's projector, as in NeMo's exports."""
    config = TransducerConfig.of(files)
    features, width, stride = _sparing_torch(files, partial(_describe_transducer, files))
    encoder = TorchEncoder(str(files.name), lambda: _read_module(files).encoder, features.gives_mask)
    head = TransducerHead(config.tokens, width, lambda device: torch_joiner(_read_module(files), config))
    return NeuralModel(files, features, encoder, head, stride)


def load_checkpoint(files: ModelFiles) -> NeuralModel:
    """Weights are read at first need, and on the hub fetched only then."""
    is_transducer = str(usable_config(files).get("model_type")) in TRANSDUCERS
    return _load_transducer(files) if is_transducer else _load_ctc(files)
