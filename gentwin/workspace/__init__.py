"""What gentwin keeps on disk: workspaces, models, band tables and the registry."""
