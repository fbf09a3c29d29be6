"""What all readers share: limits, checks of single values, and the form of messages."""
