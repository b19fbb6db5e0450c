"""The CTC branch of WeNet's models, as sherpa-onnx exports it. It differs from icefall's in the scale of samples."""

from lvwfst.acoustic.ctc.onnx.icefall import Icefall


class Wenet(Icefall):
    name, model_types, blank_name, sample_scale = "WeNet", ("wenet_ctc",), "<blank>", 32768
