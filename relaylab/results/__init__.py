"""What a run found: its tables, their statistics, and their files."""
