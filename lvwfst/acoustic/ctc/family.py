from lvwfst.acoustic.neural.family import CTC  # noqa: F401
from lvwfst.acoustic.weights import Weights

FRAME_SHIFT = 0.02
WORD_PENALTY_WITHOUT_SPACES = -1.0
CLOSED_VOCABULARY_WEIGHTS = Weights(acoustic_scale=1.75, word_penalty=3.5, unknown_penalty=0.0)
WEIGHTS_WITHOUT_LM = Weights(acoustic_scale=2.5, word_penalty=0.001, unknown_penalty=0.0)
