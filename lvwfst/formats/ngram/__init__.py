"""N-gram models: ARPA, KenLM's and Sphinx's binaries, and lvwfst's own store."""
