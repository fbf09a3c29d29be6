"""From a plan to the files that an operator uses."""
