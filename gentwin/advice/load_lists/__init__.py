"""Read the load lists that engineers keep: what each row draws, and how it starts."""
