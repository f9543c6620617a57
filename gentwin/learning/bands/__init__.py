"""Event-conditioned joint conformal bands, sized from held-out forecasts."""
