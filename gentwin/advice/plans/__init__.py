"""Read plans and loads, alike for the command line, Python and HTTP."""
