"""From a scenario's own files to the model's objects."""
