"""Figures. Each says whether its data was simulated or measured."""
