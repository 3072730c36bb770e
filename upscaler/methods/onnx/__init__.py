"""`onnx`: a user's own model, through ONNX Runtime."""
