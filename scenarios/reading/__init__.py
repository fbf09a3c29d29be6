"""Turn a scenario's own files into the model's objects."""
