"""Neural models: features, an encoder and a head. checkpoint.py and onnx/ load those, and model.py joins them."""
