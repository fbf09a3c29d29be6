"""Turn an operator's records into a scenario. Only the import commands load this."""
