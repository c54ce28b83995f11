"""What a user asks for: a run, a verified plan, a capacity or a sweep."""
