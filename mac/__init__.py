"""Medium access protocols as SimPy processes. Each sub-package is one MAC."""

LAYOUT_MAC = "dcf"
"""The default for a hand-written layout, which has no model to choose one."""
