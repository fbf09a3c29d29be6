"""What a policy is, what it may see, and how it is asked."""
