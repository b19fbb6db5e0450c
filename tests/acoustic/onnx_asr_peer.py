"""Prints onnx-asr's greedy texts as JSON. Each job on stdin has a model's folder, its type, and an audio file."""

import json
import sys

import onnx_asr
import soundfile


def text_of(folder, model_type, audio):
    samples, rate = soundfile.read(audio, dtype="float32")
    return onnx_asr.load_model(model_type, folder).recognize(samples, sample_rate=rate)


if __name__ == "__main__":
    print(json.dumps([text_of(*job) for job in json.load(sys.stdin)]))
