"""The CTC branch of WeNet's models, as sherpa-onnx exports it. It differs from icefall's in the scale of samples."""

from lvwfst.acoustic.neural.onnx.icefall import Icefall


class Wenet(Icefall):
    name = "WeNet"
    model_types = ("wenet_ctc",)
    blank_name = "<blank>"
    sample_scale = 32768
