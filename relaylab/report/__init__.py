"""The report: words, maps and charts from a saved result. Nothing here solves or simulates."""
