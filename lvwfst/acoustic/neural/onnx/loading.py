"""Loads a model in ONNX: finds the file and its tokens, and tells which toolkit exported it."""

import json
import re
from dataclasses import replace
from pathlib import PurePosixPath

from lvwfst.acoustic.neural.ctc import CtcHead, transducer_error
from lvwfst.acoustic.neural.encoder import measure_outputs
from lvwfst.acoustic.neural.features import Filterbank, checked_bins
from lvwfst.acoustic.neural.files import ModelFiles
from lvwfst.acoustic.neural.model import NeuralModel
from lvwfst.acoustic.neural.onnx.encoder import OnnxEncoder
from lvwfst.acoustic.neural.onnx.giga_am import GigaAm
from lvwfst.acoustic.neural.onnx.icefall import Icefall
from lvwfst.acoustic.neural.onnx.nemo import Nemo
from lvwfst.acoustic.neural.onnx.network_file import NetworkFile
from lvwfst.acoustic.neural.onnx.sense_voice import SenseVoice
from lvwfst.acoustic.neural.onnx.session import Session
from lvwfst.acoustic.neural.onnx.w2v_bert import W2vBert
from lvwfst.acoustic.neural.onnx.wav2vec2 import Wav2Vec2
from lvwfst.acoustic.neural.onnx.wenet import Wenet
from lvwfst.base.files.encoding import text_encoding
from lvwfst.base.problems import Error, examples, log, option
from lvwfst.tokens.blank import scheme_for
from lvwfst.tokens.files import read_token_set
from lvwfst.tokens.token_json import ADDED_TOKENS, SETTINGS, refuse_language
from lvwfst.tokens.token_set import TokenSet, checked_tokens

ONNX_ENCODERS: tuple[type[OnnxEncoder], ...] = (Nemo, GigaAm, Icefall, Wenet, SenseVoice, W2vBert, Wav2Vec2)
_TOKEN_FILES = ("tokens.txt", "vocab.json", "tokenizer.json", "vocab.txt", "units.txt", "alphabet.json")
_PART_OF_MODEL = re.compile("encoder|decoder|joiner|joint")
_SMALLER_COPY = re.compile(r"int8|fp16|quant|_q4|bnb4")
# Names that only the encoder, predictor or joiner of a transducer has among its inputs and outputs
_TRANSDUCER_NAMES = {"encoder_out", "decoder_out", "encoded_lengths", "encoder_outputs", "targets"}


def _network_file(files: ModelFiles) -> str:
    """The one that the user named, or else the model at full precision."""
    if files.network:
        return files.network
    names = [name for name in files.names if name.endswith(".onnx")]
    whole = [name for name in names if not _PART_OF_MODEL.search(PurePosixPath(name).name) or "ctc" in name]
    if not whole and any(re.search("joiner|joint", name) for name in names):
        raise transducer_error(files.name)
    usual = [name for name in whole if PurePosixPath(name).name == "model.onnx"][:1]
    chosen = usual or [name for name in whole if not _SMALLER_COPY.search(name)] or whole or names
    if len(chosen) > 1:
        raise Error(f"{files.name}: it has several ONNX files: {examples(chosen)}. Give the path of the CTC model's.")
    return chosen[0]


def _beside(name: str, other: str) -> str:
    return str(PurePosixPath(name).parent / other)


def _open_session(files: ModelFiles, name: str) -> Session:
    file = NetworkFile(str(files.name), files.path(name))
    files.fetch_weights(_beside(name, one) for one in file.data_files)
    session = Session(file, files.version)
    has_scores = {"logprobs", "log_probs", "logits"} & {*session.outputs}
    if _TRANSDUCER_NAMES & {*session.inputs, *session.outputs} and not has_scores:
        raise transducer_error(files.name)
    if "last_hidden_state" in session.outputs and not has_scores:
        raise Error(f"{files.name}: it has no CTC head. Export a checkpoint that was fine-tuned for recognition.")
    return session


def _read_tokens(files: ModelFiles, network: str, language: str | None) -> TokenSet:
    """Those beside the network come before those above it. onnx-asr may name them for one network of several."""
    stem = network.removesuffix(".onnx").removesuffix(".int8")
    usual = [f"{stem}_vocab.txt", *(_beside(network, name) for name in _TOKEN_FILES), *_TOKEN_FILES]
    usual.append(f"{stem.partition('_')[0]}_vocab.txt")
    candidates = [name for name in usual if name in files.names]
    endings = ("tokens.txt", "_vocab.txt", ".model")
    candidates += [name for name in files.names if name.endswith(endings) and "/" not in name]
    if not candidates:
        raise Error(f"{files.name}: its tokens are missing. Put its tokens.txt or vocab.json beside the ONNX file.")
    for name in {_beside(candidates[0], ADDED_TOKENS), _beside(candidates[0], SETTINGS)} & {*files.names}:
        files.path(name)
    with text_encoding(None):
        found = read_token_set(files.path(candidates[0]), language=language)
    return replace(found, tokenizer_files=files.tokenizers)


def _unknown_network(session: Session) -> Error:
    if any(re.search("cache|state", name) for name in session.inputs):
        return Error(f"{session.name}: it was exported for streaming, with caches. Give its non-streaming export.")
    kind = f"its type is {session.model_type[:40]!r}, " if session.model_type else ""
    return Error(
        f"{session.name}: {kind}it reads {examples(session.inputs)}, and it is no CTC model of "
        f"{', '.join(one.name for one in ONNX_ENCODERS)}. Compute its scores yourself, and give {option('tokens')}."
    )


def _fitted_tokens(found: TokenSet, encoder: OnnxEncoder, size: int) -> TokenSet:
    """With a token for each column. NeMo's files may lack the blank, and others have special tokens to spare."""
    blank = encoder.blank(size)
    texts = scheme_for(found, 0).texts
    if any(texts[size:]) or size > len(texts) + max(found.spare_columns, encoder.unlisted_tokens):
        raise Error(
            f"{encoder.session.name}: it scores {size:,} tokens, and {found.source} has {len(texts):,}. "
            "Put the model's own tokens beside it."
        )
    tokens = found.tokens[:size] + ["<blk>" if at == blank else f"<{at}>" for at in range(len(texts), size)]
    fitted = replace(found, tokens=tokens, spare_columns=0)
    # A token that is named as the blank wins over the toolkit's habit.
    named = [tokens.index(name) for name in ("<blk>", "<blank>") if name in tokens]
    return replace(fitted, blank=scheme_for(fitted, named[0] if named else blank).blank)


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
    return replace(found, blank=scheme_for(found, session.count("blank_id", 0)).blank)


def load_onnx(files: ModelFiles) -> NeuralModel:
    """It reads no weights. Raises an ImportError without the `onnx` extra."""
    network = _network_file(files)
    session = _open_session(files, network)
    candidates = [kind(session, files) for kind in ONNX_ENCODERS]
    if session.file.is_converted:
        tokens = _stated_tokens(session, files)
    else:
        # A language chooses among the tokens' tables, unless the network takes it.
        takes_language = any(one.has_languages and one.fits([""]) for one in candidates)
        tokens = _read_tokens(files, network, None if takes_language else files.name.language)
    if not (encoder := next((one for one in candidates if one.fits(tokens.tokens)), None)):
        raise _unknown_network(session)
    features = encoder.features()
    if isinstance(features, Filterbank):
        checked_bins(session.name, features.bins)
    stride = session.count("samples_per_frame", 0) if session.file.is_converted else 0
    if not 0 < stride <= features.sample_rate:
        stride, columns = measure_outputs(features, encoder.hollow())
        tokens = _fitted_tokens(tokens, encoder, columns)
    encoder.stride = stride
    model = NeuralModel(files, features, encoder, CtcHead(tokens), stride)
    log.info(f"{model.name}: a {encoder.name} model in ONNX, with a frame every {model.frame_shift:g} s.")
    return model
