"""From a scenario and the files that it names to a checked site, in metres."""
