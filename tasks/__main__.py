"""`python -m gentwin.tasks STAGE` runs one stage of dvc.yaml in the current folder."""

import sys

from gentwin.tasks import STAGES
from gentwin.tasks.plumbing.handover import hand_over


def main(arguments: list[str]) -> int:
    if len(arguments) != 1 or arguments[0] not in STAGES:
        print(f"usage: python -m gentwin.tasks {{{','.join(STAGES)}}}", file=sys.stderr)
        return 2
    if (exit_code := hand_over(arguments[0])) is not None:
        return exit_code
    from gentwin.tasks.plumbing.orphan_guard import exit_with_owner
    from gentwin.tasks.plumbing.stage import run_stage

    exit_with_owner()
    return run_stage(arguments[0])


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
