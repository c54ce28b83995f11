"""What the 802.11 MACs share: contention for the channel, and the exchange of frames that follows."""
