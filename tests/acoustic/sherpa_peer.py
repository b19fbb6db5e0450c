"""Prints sherpa-onnx's greedy texts as JSON. It bundles an OpenFst and an onnxruntime, so it has a process of its own.

Each job on stdin has the name of one of its constructors, their keywords, and an audio file.
"""

import json
import sys

import sherpa_onnx
import soundfile


def text_of(constructor, options, audio):
    recognizer = getattr(sherpa_onnx.OfflineRecognizer, constructor)(**options)
    stream, (samples, rate) = recognizer.create_stream(), soundfile.read(audio, dtype="float32")
    stream.accept_waveform(rate, samples)
    recognizer.decode_stream(stream)
    return stream.result.text


if __name__ == "__main__":
    print(json.dumps([text_of(*job) for job in json.load(sys.stdin)]))
