"""The p-median problem: choose p columns of a cost matrix so that the rows' cheapest chosen entries sum to least."""
