from lvwfst.acoustic.hmm.token_units import units_of, with_fillers  # noqa: F401
from lvwfst.tokens.blank import scheme_for, second_blank  # noqa: F401
