"""Import one route of a GTFS feed. `importing` puts the steps together."""
