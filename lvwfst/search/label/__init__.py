"""The search over a model's own tokens, for the folded graph of a model that writes text."""
