"""Replications of a layout, on one process or several, and their counters as tables."""
