"""Turn a plan into the files that an operator uses."""
