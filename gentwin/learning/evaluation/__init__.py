"""Score held-out forecasts and their bands, and apply the gates."""
