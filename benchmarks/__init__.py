"""Speed, memory and accuracy, measured beside the peers. Run from the repository's root."""
