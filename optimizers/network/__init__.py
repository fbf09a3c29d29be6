"""Plans a network: each route on the compiled evaluator, and its modules by a flow solver."""
