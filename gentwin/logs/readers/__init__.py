"""One module per instrument or spreadsheet format. Each is imported when a file needs it."""
