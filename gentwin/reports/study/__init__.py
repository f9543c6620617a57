"""The rest of the paper's evaluation: the tuning surface, the Hankel spectrum and the ablation."""
