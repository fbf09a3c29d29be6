"""Reading ``trace.jsonl`` back, and showing it to people."""
