"""Radio physics as pure array functions: loss, fading, rates and frame times."""
