"""Make demand from counts by stop, or from origin-destination matrices."""
