"""What every room uses: errors, records, files, compiled loops and the system."""
