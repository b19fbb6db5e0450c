"""Writes Hugging Face checkpoints as ONNX. api.py has the table of the kinds that it knows."""
