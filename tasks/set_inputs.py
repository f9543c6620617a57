"""Set the tracked inputs that make the one graph retrain or recalibrate, and on which data."""

from dataclasses import replace

from gentwin.params import Params
from gentwin.tasks.check import assess_unseen, reads_as, require_same_signals
from gentwin.workspace.folders import Workspace
from gentwin.workspace.inputs import read_window, write_input, write_window
from gentwin.workspace.registry import Registry


def for_retraining(workspace: Workspace, params: Params) -> None:
    """After a check concluded retrain, training starts where the stored logs show the change.

    The check may have read a file that never came into the store, so the change is sought again.
    """
    registry, window = Registry(workspace), replace(read_window(workspace), calibrate_since=None)
    if registry.needs_retraining() and reads_as(registry.champion(), params):
        found = assess_unseen(workspace, params)
        if found and found.conclusion == "retrain":
            window = replace(window, train_since=found.since)
    write_input(workspace, "frozen", {"version": None})
    write_window(workspace, window)


def for_recalibration(workspace: Workspace, params: Params) -> None:
    champion = Registry(workspace).champion()
    require_same_signals(champion, params)
    found = assess_unseen(workspace, params)
    change = found.since if found and found.shifted else None
    write_input(workspace, "frozen", {"version": champion.number})
    write_window(workspace, replace(read_window(workspace), calibrate_since=change))
