"""PocketSphinx's own cepstra and senone scores, and ours in the same shape."""

import numpy as np
import pocketsphinx

from lvwfst.base.built_in import built_in_path
from lvwfst.formats.sphinx.parameters import NATS_PER_SCORE_UNIT
from tests.formats.checks import written


def real_model(name, sphinx_data, scratch):
    """The model's folder, and some speech for it."""
    source = built_in_path("model") if name == "en-us" else sphinx_data / name
    folder = scratch / "model"
    folder.mkdir()
    for file in source.iterdir():
        if file.name == "feat.params":
            # Dither is random, and would hide small differences.
            written(folder / file.name, file.read_text().replace("-dither yes", "-dither no"))
        else:
            (folder / file.name).symlink_to(file)
    speech = "tidigits/dhd.2934z.raw" if name.startswith("tidigits") else "goforward.raw"
    return folder, np.fromfile(sphinx_data / speech, "<i2")[:24_000]


def dumps(folder, samples, scratch):
    """Cepstra, and senone scores in natural logs relative to each frame's best."""
    decoder = pocketsphinx.Decoder(
        hmm=str(folder),
        lm=None,
        dict=str(written(scratch / "dict", "hush SIL\n")),
        mfclogdir=str(scratch),
        senlogdir=str(scratch),
        compallsen=True,
        pl_window=0,
        bestpath=False,
        loglevel="FATAL",
    )
    decoder.add_jsgf_string("any", "#JSGF V1.0; grammar any; public <any> = hush;")
    decoder.activate_search("any")
    decoder.start_utt()
    decoder.process_raw(samples.tobytes(), full_utt=True)
    decoder.end_utt()
    cepstra = np.fromfile(next(scratch.glob("*.mfc")), ">f4")[1:].reshape(-1, decoder.config["ncep"])
    # After a byte-order mark, each frame has its number of senones and then their costs.
    costs = np.frombuffer(next(scratch.glob("*.sen")).read_bytes().partition(b"endhdr\n")[2], "i2", offset=4)
    return cepstra, relative(-NATS_PER_SCORE_UNIT * costs.reshape(-1, costs[0] + 1)[:, 1:])


def relative(scores):
    return scores - scores.max(axis=1, keepdims=True)
