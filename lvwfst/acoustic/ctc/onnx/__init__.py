"""CTC models in ONNX files. model.py has the table of their families."""
