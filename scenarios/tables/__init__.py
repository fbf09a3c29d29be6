"""From files to cells, numbers and times, and back. Nothing here knows about buses."""
