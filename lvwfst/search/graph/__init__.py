"""The search graph: a network with its slots, word scorers and hotwords, apart from whatever drives it."""
