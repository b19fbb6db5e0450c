"""Neural models in ONNX files. loading.py has the table of the toolkits whose exports it knows."""
