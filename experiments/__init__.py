"""The papers' figures and claims, regenerated. Each sub-package is one paper, and exports `PAPER`."""
