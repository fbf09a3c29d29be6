"""A grid of policies and settings that survives being stopped."""
