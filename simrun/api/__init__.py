"""The Python interface. It calls what the commands call, and gives results as pandas frames."""
