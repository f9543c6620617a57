"""A user's plan and history, checked, and the forecast that follows from them."""
