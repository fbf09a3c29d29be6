"""Estimate bookings from smart-card taps. `importing` puts the steps together."""
