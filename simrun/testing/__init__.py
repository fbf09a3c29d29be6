"""Helps the author of a policy to test it."""
