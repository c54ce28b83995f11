"""Medium access protocols as SimPy processes. Each sub-package is one MAC."""
