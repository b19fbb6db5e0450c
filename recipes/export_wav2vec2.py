"""Exports a Hugging Face wav2vec2 model to ONNX, with the files and names that Optimum gives it.

    python recipes/export_wav2vec2.py facebook/wav2vec2-base-960h wav2vec2-onnx

It needs torch, transformers and onnx. Decoding with the result needs none of them.
"""

import argparse
import inspect
import tempfile
import warnings
from pathlib import Path

import torch
import transformers


def export(name: str, folder: Path) -> None:
    network = transformers.AutoModelForCTC.from_pretrained(name, attn_implementation="eager").float().eval()
    for kind in (transformers.AutoConfig, transformers.AutoFeatureExtractor, transformers.AutoTokenizer):
        kind.from_pretrained(name).save_pretrained(folder)
    # Before torch 2.5, tracing is the only exporter, and there is no such keyword.
    by_tracing = {"dynamo": False} if "dynamo" in inspect.signature(torch.onnx.export).parameters else {}
    with warnings.catch_warnings(action="ignore"):
        torch.onnx.export(
            network,
            (torch.zeros(1, 16000),),
            folder / "model.onnx",
            input_names=["input_values"],
            output_names=["logits"],
            dynamic_axes={"input_values": {0: "batch", 1: "samples"}, "logits": {0: "batch", 1: "frames"}},
            opset_version=17,
            **by_tracing,
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("model")
    parser.add_argument("output", type=Path)
    arguments = parser.parse_args()
    if arguments.output.exists() and any(arguments.output.iterdir()):
        parser.error(f"{arguments.output} is not empty. Name another folder.")
    transformers.logging.set_verbosity_error()
    arguments.output.parent.mkdir(parents=True, exist_ok=True)
    # An export that is cut short leaves nothing that looks finished.
    with tempfile.TemporaryDirectory(dir=arguments.output.parent) as drafts:
        export(arguments.model, Path(drafts, "model"))
        Path(drafts, "model").rename(arguments.output)
