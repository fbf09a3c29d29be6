"""GTFS in and out. ``import scenarios`` does not load this package."""
