"""Guesses pronunciations from spellings, with a joint-sequence model that is learnt from a lexicon."""
