"""Prints sherpa-onnx's greedy texts as JSON. It bundles an OpenFst and an onnxruntime, so it has a process of its own.

Each job on stdin has the name of one of its constructors, their keywords, and an audio file. The name "online" is its
streaming recognizer, whose keywords may also hold the stream's `language`, and the `tail` of silence in seconds.
"""

import json
import sys

import numpy as np
import sherpa_onnx
import soundfile


def streamed_text(samples, rate, tail=0.66, language=None, **options):
    recognizer = sherpa_onnx.OnlineRecognizer.from_transducer(**options)
    stream = recognizer.create_stream()
    if language:
        stream.set_option("language", language)
    stream.accept_waveform(rate, np.pad(samples, (0, round(tail * rate))))
    stream.input_finished()
    while recognizer.is_ready(stream):
        recognizer.decode_stream(stream)
    return recognizer.get_result(stream)


def text_of(constructor, options, audio):
    samples, rate = soundfile.read(audio, dtype="float32")
    if constructor == "online":
        return streamed_text(samples, rate, **options)
    recognizer = getattr(sherpa_onnx.OfflineRecognizer, constructor)(**options)
    stream = recognizer.create_stream()
    stream.accept_waveform(rate, samples)
    recognizer.decode_stream(stream)
    return stream.result.text


if __name__ == "__main__":
    print(json.dumps([text_of(*job) for job in json.load(sys.stdin)]))
