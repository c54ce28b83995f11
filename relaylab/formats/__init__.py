"""Parsers and writers of file formats. They know nothing of a scenario or a result."""
