"""What it costs to depart from the text. The figures were chosen on LibriSpeech's dev, clean and in babble."""

from typing import NamedTuple


class Penalties(NamedTuple):
    garbage: float  # For each stretch of speech that is skipped
    garbage_phone: float  # For each of its phones
    garbage_frame: float  # For each of its frames that is no pause
    skip: float  # For each run of words that are not spoken
    skipped_word: float

    def times(self, cost_unit: float) -> "Penalties":
        """The unit follows the acoustic scale, so that no scale changes what counts as spoken."""
        return Penalties(*(cost_unit * figure for figure in self))


# In the unit of path costs, at the graph's own acoustic scale
PHONE_PENALTIES = Penalties(garbage=25, garbage_phone=3, garbage_frame=0.45, skip=25, skipped_word=0.1)
# In nats of the scores
TOKEN_PENALTIES = Penalties(garbage=24, garbage_phone=0, garbage_frame=3.2, skip=16, skipped_word=0.04)
# What is left of `garbage` where the text has a word that cannot be pronounced
OPEN_PLACE_SHARE = 0.1
