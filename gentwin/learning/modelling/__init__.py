"""What every kind of model shares: its interface, events, the training range, folds and scores."""
