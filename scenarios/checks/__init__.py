"""All readers share these limits, checks of single values, and forms of message."""
