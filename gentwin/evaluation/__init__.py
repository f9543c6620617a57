"""Score a surrogate and its bands on held-out records, and apply the gates."""
