"""CMU Sphinx models: their front end, Gaussian mixtures and triphones."""
