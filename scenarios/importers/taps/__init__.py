"""From smart-card taps to bookings. Only the import commands load this package."""
