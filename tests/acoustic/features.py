"""The front end's stages, run over whole recordings."""

import numpy as np

from lvwfst.acoustic.features.normalization import WholeMean
from lvwfst.acoustic.model import PHRASE_START
from lvwfst.acoustic.sphinx.front_end import CepstrumReader, FrontEnd


def through(stage, blocks):
    return [out for block in blocks for out in stage.read(block)] + list(stage.finish())


def cepstra_of(folder, samples):
    return np.concatenate(CepstrumReader(FrontEnd(folder)).read(np.float32(samples / 32768), True))


def features_of(folder, chunks, mean=WholeMean):
    front_end = FrontEnd(folder)
    reader = CepstrumReader(front_end)
    blocks = [block for chunk in chunks for block in reader.read(chunk, False)]
    blocks += reader.read(np.zeros(0, np.float32), True)
    for stage in (mean(front_end.settings.normalization), front_end.feature_reader()):
        blocks = [block for block in through(stage, blocks) if block is not PHRASE_START]
    return np.concatenate(blocks)
