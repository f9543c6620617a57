"""Make another version the champion."""

from gentwin.advice.advisor import load_advisor
from gentwin.common.errors import InputError
from gentwin.workspace.registry import Registry


def roll_back(registry: Registry, number: int | None, reason: str | None) -> int:
    """By default to the newest version before the champion that has not been withdrawn."""
    champion = registry.champion_number() or registry.champion().number
    if number is None:
        number = max((n for n in registry.in_good_standing() if n < champion), default=None)
    if number is None:
        raise InputError(f"No version comes before {champion}. `gentwin versions` lists them.")
    load_advisor(registry.version(number).folder)  # a damaged version must not become the champion
    if number != champion:
        registry.roll_back(number, reason)
    return number
