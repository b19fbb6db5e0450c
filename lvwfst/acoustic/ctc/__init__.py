"""CTC models: their tokens, and their networks in ONNX or from Hugging Face."""
