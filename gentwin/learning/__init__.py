"""A model learnt: split the samples, fit each kind, size its bands and score it."""
