"""Turn files into cells, numbers and times, and back. Nothing here knows about buses."""
