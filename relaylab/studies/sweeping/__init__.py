"""One scenario over the cross product of some settings, on this machine or a cluster."""
