"""Studies. Each is a list of runs for `simrun.running.runner`, and a summary of their results."""
