"""From an operator's records to a scenario's files. Only the import commands load this."""
