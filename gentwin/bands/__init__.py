"""Event-conditioned joint conformal bands around a frozen surrogate."""
