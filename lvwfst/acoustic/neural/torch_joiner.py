"""Runs the predictor and the joiner of a Parakeet checkpoint with torch.

They have one thread of the CPU, wherever the encoder is. A call is too short to gain from a GPU or from more threads,
and each search that runs has calls of its own.
"""

from typing import Any

import numpy as np

from lvwfst.acoustic.joiner import Joiner
from lvwfst.acoustic.neural.checkpoint_config import TransducerConfig
from lvwfst.acoustic.neural.torch_encoder import at_most_threads, for_cpu


def torch_joiner(module: Any, config: TransducerConfig) -> Joiner:
    """It keeps no part of the module's encoder. A state is the predictor's output, then each layer's two states."""
    import torch

    with at_most_threads(1):
        predictor, projector, joint = map(for_cpu, (module.decoder, module.encoder_projector, module.joint))
    width = config.sizes.decoder_hidden_size

    @torch.inference_mode()
    @at_most_threads(1)
    def predict(states: np.ndarray, tokens: np.ndarray) -> np.ndarray:
        before = torch.tensor(states).split(width, dim=1)
        hidden = predictor.embedding(torch.tensor(tokens))
        after = []
        # The LSTM as a whole would rearrange its weights at every call, which takes several times as long as the step.
        for weights, *state in zip(predictor.lstm.all_weights, before[1::2], before[2::2], strict=True):
            hidden, cell = torch.lstm_cell(hidden, state, *weights)
            after += [hidden, cell]
        return np.asarray(torch.cat([predictor.decoder_projector(hidden), *after], dim=1))

    @torch.inference_mode()
    @at_most_threads(1)
    def join(frame: np.ndarray, states: np.ndarray) -> np.ndarray:
        return np.asarray(joint(torch.tensor(states[:, :width]), projector(torch.tensor(frame[None]))))

    zeros = np.zeros((1, width * (1 + 2 * config.sizes.num_decoder_layers)), np.float32)
    (first_state,) = predict(zeros, np.array([config.tokens.blank], np.int32))
    return Joiner(first_state, predict, join, config.durations, config.sizes.max_symbols_per_step)
