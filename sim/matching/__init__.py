"""Ride matching: which trips can take a booking, and the default answer to it."""
