"""Samples of the folder in which pyctcdecode keeps a decoder."""

import json

import numpy as np

from lvwfst.compat.pyctcdecode import BeamSearchDecoderCTC, LanguageModel
from tests.fuzz.samples import folder_samples


def decoder_folders(folder):
    def decode(path):
        decoder = BeamSearchDecoderCTC.load_from_dir(path)
        decoder.decode_beams(9 * np.eye(len(decoder._alphabet.labels)))

    for is_bpe, labels in ((False, ["", " ", "a", "<s>", "⁇", "|"]), (True, ["▁⁇▁", "▁", "▁a", "b", "", ""])):
        alphabet = json.dumps({"labels": labels, "is_bpe": is_bpe}, ensure_ascii=False)
        yield from folder_samples(folder / f"bpe-{is_bpe}", {"alphabet.json": alphabet}, decode)

    params = {"alpha": 0.5, "beta": 1.5, "unk_score_offset": -10.0, "score_boundary": True}
    files = {"attrs.json": json.dumps(params), "unigrams.txt": "a\nb\n"}
    yield from folder_samples(folder / "lm", files, lambda path: LanguageModel.load_from_dir(path).serializable_attrs)
    # The targets of LMs read this one.
    (folder / "lm/lm.arpa").touch()
