"""Samples of ONNX files, for the reader that steps over their weights."""

import onnx

from lvwfst.acoustic.neural.onnx.network_file import NetworkFile
from tests.acoustic import onnx_samples
from tests.fuzz.samples import Sample


def onnx_files(folder):
    inside = onnx_samples.nemo(folder, bins=3)
    outside = folder / "outside.onnx"
    (folder / "icefall").mkdir()
    onnx.save(
        onnx.load(onnx_samples.icefall(folder / "icefall")), outside, save_as_external_data=True, size_threshold=0
    )
    for path in (inside, outside):
        yield Sample(path, lambda path=path: NetworkFile("model", path).hollow())
