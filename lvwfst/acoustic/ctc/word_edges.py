from lvwfst.tokens.word_edges import WordEdges  # noqa: F401
