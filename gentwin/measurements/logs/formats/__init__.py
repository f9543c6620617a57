"""Every file format, read as one kind of table. A reader is imported when a file needs it."""
