"""CTC models: their tokens, and networks from Hugging Face."""
