"""What the steps share: running DVC and git, tying children to their run, and recovery."""
