"""pocketsphinx_decode.py WAV_SCP OUTPUT: PocketSphinx at its defaults, in a process that imports nothing of ours."""

import sys

import pocketsphinx
import soundfile

if __name__ == "__main__":
    decoder = pocketsphinx.Decoder(loglevel="FATAL")
    with open(sys.argv[1]) as listing, open(sys.argv[2], "w") as output:
        for key, path in (line.strip().split(maxsplit=1) for line in listing):
            decoder.start_utt()
            decoder.process_raw(soundfile.read(path, dtype="int16")[0].tobytes(), full_utt=True)
            decoder.end_utt()
            print(key, found.hypstr if (found := decoder.hyp()) else "", file=output)
