"""Loads a model in ONNX: finds the file and its tokens, and tells which toolkit exported it."""

import json
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import PurePosixPath

from lvwfst.acoustic.neural.ctc import CtcHead
from lvwfst.acoustic.neural.features import Features, Filterbank, checked_bins
from lvwfst.acoustic.neural.files import ModelFiles
from lvwfst.acoustic.neural.model import NeuralModel
from lvwfst.acoustic.neural.onnx.encoder import OnnxEncoder
from lvwfst.acoustic.neural.onnx.giga_am import GigaAm
from lvwfst.acoustic.neural.onnx.icefall import Icefall
from lvwfst.acoustic.neural.onnx.nemo import Nemo
from lvwfst.acoustic.neural.onnx.nemo_transducer import NEMO
from lvwfst.acoustic.neural.onnx.network_file import NetworkFile
from lvwfst.acoustic.neural.onnx.onnx_asr import ONNX_ASR
from lvwfst.acoustic.neural.onnx.parts import SMALLER_COPY, Part, has_transducer, parts_among, transducer_files
from lvwfst.acoustic.neural.onnx.sense_voice import SenseVoice
from lvwfst.acoustic.neural.onnx.session import Session
from lvwfst.acoustic.neural.onnx.streaming_nemo import STREAMING_NEMO
from lvwfst.acoustic.neural.onnx.streaming_zipformer import STREAMING_ZIPFORMER
from lvwfst.acoustic.neural.onnx.transducer import Layout, transducer_head
from lvwfst.acoustic.neural.onnx.w2v_bert import W2vBert
from lvwfst.acoustic.neural.onnx.wav2vec2 import Wav2Vec2
from lvwfst.acoustic.neural.onnx.wenet import Wenet
from lvwfst.acoustic.neural.onnx.zipformer import ZIPFORMER
from lvwfst.base.files.encoding import text_encoding
from lvwfst.base.problems import Error, examples, log, option
from lvwfst.tokens.blank import scheme_for
from lvwfst.tokens.files import read_token_set
from lvwfst.tokens.token_json import ADDED_TOKENS, SETTINGS, refuse_language
from lvwfst.tokens.token_set import TokenSet, checked_tokens

ONNX_ENCODERS: tuple[type[OnnxEncoder], ...] = (Nemo, GigaAm, Icefall, Wenet, SenseVoice, W2vBert, Wav2Vec2)
TRANSDUCERS: tuple[Layout, ...] = (NEMO, ONNX_ASR, ZIPFORMER, STREAMING_ZIPFORMER, STREAMING_NEMO)
_TOKEN_FILES = ("tokens.txt", "vocab.json", "tokenizer.json", "vocab.txt", "units.txt", "alphabet.json")
_CTC_FILE = re.compile(r"ctc|^model\b")
_SCORE_NAMES = {"logprobs", "log_probs", "logits"}
# Names that only the encoder, predictor or joiner of a transducer has among its inputs and outputs
_TRANSDUCER_NAMES = {"encoder_out", "decoder_out", "encoded_lengths", "encoder_outputs", "targets"}


def _network_file(files: ModelFiles) -> str:
    """The one that the user named, or else the model at full precision. A transducer's encoder stands for it."""
    if files.network:
        return files.network
    names = [name for name in files.names if name.endswith(".onnx")]
    whole = [name for name in names if not Part.of(name) or "ctc" in name]
    if has_transducer(names):
        # A hybrid model's CTC branch is taken. Any other network there computes features or finds speech.
        whole = [name for name in whole if _CTC_FILE.search(PurePosixPath(name).name) and not Part.of(name)]
    parts = parts_among(names)
    encoders = [part.name for part in parts if part.role == "encoder"]
    candidates = whole or [name for name in encoders if "/" not in name] or encoders or [parts[0].name]
    usual = [name for name in whole if PurePosixPath(name).name == "model.onnx"][:1]
    chosen = usual or [name for name in candidates if not SMALLER_COPY.search(name)] or candidates
    if len(chosen) > 1:
        raise Error(f"{files.name}: it has several ONNX files: {examples(chosen)}. Give the path of the one to use.")
    return chosen[0]


def _beside(name: str, other: str) -> str:
    return str(PurePosixPath(name).parent / other)


def _open(files: ModelFiles, name: str) -> NetworkFile:
    return NetworkFile(str(files.name), files.path(name))


def _sessions(files: ModelFiles, opened: dict[str, NetworkFile]) -> list[Session]:
    """Takes the networks by their names."""
    files.fetch_weights([*opened, *(_beside(name, one) for name, file in opened.items() for one in file.data_files)])
    return [Session(file, files.version) for file in opened.values()]


def _read_tokens(files: ModelFiles, network: str, language: str | None) -> TokenSet:
    """Those beside the network come before those above it. onnx-asr may name them for one network of several."""
    stem = network.removesuffix(".onnx").removesuffix(".int8")
    usual = [f"{stem}_vocab.txt", *(_beside(network, name) for name in _TOKEN_FILES), *_TOKEN_FILES]
    usual.append(f"{stem.partition('_')[0]}_vocab.txt")
    candidates = [name for name in usual if name in files.names]
    endings = ("tokens.txt", "_vocab.txt", ".model")
    candidates += [name for name in files.names if name.endswith(endings) and "/" not in name]
    # icefall and Vosk keep them in a folder of their own.
    elsewhere = [name for name in files.names if name.endswith("/tokens.txt")]
    candidates += elsewhere if len(elsewhere) == 1 else []
    if not candidates:
        raise Error(f"{files.name}: its tokens are missing. Put its tokens.txt or vocab.json beside the ONNX file.")
    for name in {_beside(candidates[0], ADDED_TOKENS), _beside(candidates[0], SETTINGS)} & {*files.names}:
        files.path(name)
    with text_encoding(None):
        found = read_token_set(files.path(candidates[0]), language=language)
    return replace(found, tokenizer_files=files.tokenizers)


def _unknown_network(session: Session) -> Error:
    if any(re.search("cache|state", name) for name in session.inputs):
        return Error(f"{session.name}: it is a CTC model for streaming, with caches. Give its non-streaming export.")
    kind = f"its type is {session.model_type[:40]!r}, " if session.model_type else ""
    return Error(
        f"{session.name}: {kind}it reads {examples(session.inputs)}, and it is no CTC model of "
        f"{', '.join(one.name for one in ONNX_ENCODERS)}. Compute its scores yourself, and give {option('tokens')}."
    )


def _unknown_transducer(encoder: Session, others: Sequence[Session]) -> Error:
    reads = "; ".join(f"{one.file.path.name} reads {examples(one.inputs)}" for one in (encoder, *others))
    return Error(
        f"{encoder.name}: it is a transducer of a kind that is not built in ({reads}). Give a NeMo or Zipformer model "
        "with their usual features, as sherpa-onnx or onnx-asr has it. Parakeet Unified must be the non-streaming one."
    )


def _stated_tokens(session: Session, files: ModelFiles) -> TokenSet:
    """A converted model has the checkpoint's own in its metadata, so it fits the graphs that were compiled for that."""
    if files.name.language != session.metadata.get("chosen_language"):
        refuse_language(session.name, files.name.language)
    try:
        tokens = json.loads(session.metadata.get("tokens", ""))
    except (ValueError, RecursionError):
        tokens = None
    tokens = checked_tokens(session.name, tokens, f"{session.name}: its metadata")
    separator = session.metadata.get("word_separator") or None
    found = TokenSet(session.name, tokens, separator=separator, tokenizer_files=files.tokenizers)
    return replace(found, blank=scheme_for(found, session.file.count("blank_id", 0)).blank)


def _tokens(files: ModelFiles, network: str, candidates: Sequence[OnnxEncoder]) -> TokenSet:
    session = candidates[0].session
    if session.file.is_converted:
        return _stated_tokens(session, files)
    # A language chooses among the tokens' tables, unless the network takes it.
    takes_language = any(one.has_languages and one.fits([""]) for one in candidates)
    return _read_tokens(files, network, None if takes_language else files.name.language)


def _measured(encoder: OnnxEncoder) -> tuple[Features, int, int]:
    """Its features, its stride, and the width of its frames. A converted model states them."""
    file = encoder.session.file
    features = encoder.features()
    if isinstance(features, Filterbank):
        checked_bins(file.name, features.bins)
    stride = file.count("samples_per_frame", 0) if file.is_converted else 0
    # No other axis of its output has a fixed size.
    width = max((size or 0 for size in file.shapes[file.outputs[0]]), default=0)
    if not (0 < stride <= features.sample_rate and width):
        stride, width = encoder.measure(features)
    encoder.stride = stride
    return features, stride, width


def _load_ctc(files: ModelFiles, network: str, file: NetworkFile) -> NeuralModel:
    if "last_hidden_state" in file.outputs and not _SCORE_NAMES & {*file.outputs}:
        raise Error(f"{files.name}: it has no CTC head. Export a checkpoint that was fine-tuned for recognition.")
    (session,) = _sessions(files, {network: file})
    candidates = [kind(session, files) for kind in ONNX_ENCODERS]
    tokens = _tokens(files, network, candidates)
    if not (encoder := next((one for one in candidates if one.fits(tokens.tokens)), None)):
        raise _unknown_network(session)
    features, stride, width = _measured(encoder)
    return NeuralModel(files, features, encoder, CtcHead(encoder.fitted_tokens(tokens, width)), stride)


def _load_transducer(files: ModelFiles, network: str, file: NetworkFile) -> NeuralModel:
    names = transducer_files(files, network)
    opened = {name: file if name == network else _open(files, name) for name in names}
    session, *others = _sessions(files, opened)
    num_inputs = tuple(len(one.inputs) for one in others)
    layouts = [layout for layout in TRANSDUCERS if layout.steps.num_inputs == num_inputs]
    if not (layout := next((one for one in layouts if one.encoder(session, files).fits([])), None)):
        raise _unknown_transducer(session, others)
    encoder = layout.encoder(session, files)
    tokens = _tokens(files, names[0], [encoder])
    features, stride, width = _measured(encoder)
    return NeuralModel(files, features, encoder, transducer_head(layout, encoder, others, tokens, width), stride)


def _is_part(files: ModelFiles, network: str, file: NetworkFile) -> bool:
    """Whether it belongs to a transducer."""
    if _TRANSDUCER_NAMES & {*file.inputs}:
        return True
    if _SCORE_NAMES & {*file.outputs}:
        return False
    return bool(_TRANSDUCER_NAMES & {*file.outputs} or (Part.of(network) and has_transducer(files.names)))


def load_onnx(files: ModelFiles) -> NeuralModel:
    """It reads no weights. Raises an ImportError without the `onnx` extra."""
    network = _network_file(files)
    file = _open(files, network)
    model = (_load_transducer if _is_part(files, network, file) else _load_ctc)(files, network, file)
    assert isinstance(model.encoder, OnnxEncoder)
    log.info(f"{model.name}: a {model.encoder.name} model in ONNX, with a frame every {model.frame_shift:g} s.")
    return model
