"""Loads a CTC model in an ONNX file: finds the file and its tokens, and the family that it belongs to."""

import re
from dataclasses import replace
from pathlib import PurePosixPath

import numpy as np

from lvwfst.acoustic.ctc.files import ModelFiles
from lvwfst.acoustic.ctc.model import CtcModel, log_softmax, measure_frames, transducer_error
from lvwfst.acoustic.ctc.onnx.front_end import OnnxFamily
from lvwfst.acoustic.ctc.onnx.icefall import Icefall
from lvwfst.acoustic.ctc.onnx.nemo import Nemo
from lvwfst.acoustic.ctc.onnx.network import Network
from lvwfst.acoustic.ctc.onnx.sense_voice import SenseVoice
from lvwfst.acoustic.ctc.onnx.wav2vec2 import Wav2Vec2
from lvwfst.acoustic.ctc.onnx.wenet import Wenet
from lvwfst.acoustic.ctc.tokens import scheme_for
from lvwfst.base.problems import Error, examples, log, option
from lvwfst.tokens.files import read_token_set
from lvwfst.tokens.token_json import ADDED_TOKENS, SETTINGS
from lvwfst.tokens.token_set import TokenSet

ONNX_FAMILIES: tuple[type[OnnxFamily], ...] = (Nemo, Icefall, Wenet, SenseVoice, Wav2Vec2)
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


def _open_network(files: ModelFiles) -> Network:
    name = _network_file(files)
    # Weights of over 2 GB lie in files of their own.
    for other in files.names:
        if other.startswith((f"{name}_data", f"{name}.data", f"{name.removesuffix('.onnx')}.weights")):
            files.path(other)
    network = Network(str(files.name), files.path(name))
    has_scores = {"logprobs", "log_probs", "logits"} & {*network.outputs}
    if _TRANSDUCER_NAMES & {*network.inputs, *network.outputs} and not has_scores:
        raise transducer_error(files.name)
    return network


def _read_tokens(files: ModelFiles, language: str | None) -> TokenSet:
    candidates = [name for name in _TOKEN_FILES if name in files.names]
    candidates += [name for name in files.names if name.endswith(("tokens.txt", ".model")) and "/" not in name]
    if not candidates:
        raise Error(f"{files.name}: its tokens are missing. Put its tokens.txt or vocab.json beside the ONNX file.")
    for name in {ADDED_TOKENS, SETTINGS} & {*files.names}:
        files.path(name)
    return replace(read_token_set(files.path(candidates[0]), None, language), tokenizer_files=files.tokenizers)


def _family_of(network: Network, tokens: list[str]) -> type[OnnxFamily]:
    if family := next((one for one in ONNX_FAMILIES if one.recognizes(network, tokens)), None):
        return family
    if any(re.search("cache|state", name) for name in network.inputs):
        raise Error(f"{network.name}: it was exported for streaming, with caches. Give its non-streaming export.")
    kind = f"its type is {network.model_type[:40]!r}, " * bool(network.model_type)
    raise Error(
        f"{network.name}: {kind}it reads {examples(network.inputs)}, and it is no CTC model of "
        f"{', '.join(one.name for one in ONNX_FAMILIES)}. Compute its scores yourself, and give {option('tokens')}."
    )


class OnnxModel(CtcModel):
    def __init__(self, files: ModelFiles) -> None:
        super().__init__(files)
        network = _open_network(files)
        # A language chooses among the tokens' tables, unless the network takes it.
        takes_language = any(one.has_languages and one.recognizes(network, [""]) for one in ONNX_FAMILIES)
        found = _read_tokens(files, None if takes_language else files.name.language)
        self._family = _family_of(network, found.tokens)(network, files)
        self.sample_rate = self._family.sample_rate
        # Metadata is often wrong or missing, so the network itself is asked.
        self.stride, self.num_columns = measure_frames(self._run, self.sample_rate, self._family.hop)
        self.frame_shift = self.stride / self.sample_rate
        self.token_set = self._fitted(found)
        log.info(f"{self.name}: a {self._family.name} model in ONNX, with a frame every {self.frame_shift:g} s.")

    def _fitted(self, found: TokenSet) -> TokenSet:
        """With a token for each column. NeMo's files may lack the blank, and others have special tokens to spare."""
        size, blank = self.num_columns, self._family.blank(self.num_columns)
        texts = scheme_for(found, 0).texts
        if any(texts[size:]) or size > len(texts) + max(found.spare_columns, self._family.unlisted_tokens):
            raise Error(
                f"{self.name}: it scores {size:,} tokens, and {found.source} has {len(texts):,}. "
                "Put the model's own tokens beside it."
            )
        tokens = found.tokens[:size] + ["<blk>" if at == blank else f"<{at}>" for at in range(len(texts), size)]
        fitted = replace(found, tokens=tokens, spare_columns=0)
        # A token that is named as the blank wins over the family's habit.
        named = [tokens.index(name) for name in ("<blk>", "<blank>") if name in tokens]
        return replace(fitted, blank=scheme_for(fitted, named[0] if named else blank).blank)

    def _run(self, samples: np.ndarray) -> np.ndarray:
        logits = np.asarray(self._family.logits(samples), np.float32)
        if logits.ndim != 2 or not logits.shape[1]:
            raise Error(f"{self.name}: its output is not scores by frame and token. Give a CTC model.")
        return log_softmax(logits)
