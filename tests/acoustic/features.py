"""The front end's stages, run over whole recordings."""

import numpy as np

from lvwfst.acoustic.features.normalization import WholeMean
from lvwfst.acoustic.model import PHRASE_START
from lvwfst.acoustic.sphinx.front_end import CepstrumReader, FeatureReader, FrontEnd


def through(stage, blocks):
    return [out for block in blocks for out in stage.read(block)] + list(stage.finish())


def cepstra_of(folder, samples):
    return np.concatenate(through(CepstrumReader(FrontEnd(folder)), [np.float32(samples / 32768)]))


def features_of(folder, blocks, mean=WholeMean):
    front_end = FrontEnd(folder)
    for stage in (CepstrumReader(front_end), mean(front_end.settings.normalization), FeatureReader(front_end)):
        blocks = [block for block in through(stage, blocks) if block is not PHRASE_START]
    return np.concatenate(blocks)
