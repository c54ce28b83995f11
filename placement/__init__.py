"""Where relays go: sites, models, solvers and plans. Each sub-package is one model."""
