"""HMMs: their topologies, transitions, contexts and mixtures."""
