"""Models, solvers and MACs by name, whether ours or a user's."""
