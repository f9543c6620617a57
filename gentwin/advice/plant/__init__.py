"""A plant: solo twins joined on one bus, and asked as one twin is."""
