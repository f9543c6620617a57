"""`gentwin demo`: the whole job on a simulated set, or on a plant of two."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gentwin.cli.options import Situation
from gentwin.cli.output import Answer, say
from gentwin.cli.pipeline import command_in, refresh_workspace
from gentwin.common.errors import InputError
from gentwin.common.files import write_text
from gentwin.common.progress import progress
from gentwin.params.plant import PLANT_FILE

if TYPE_CHECKING:
    from gentwin.testbed.machines import AnyMachine

_LOAD_TEST_RATE_HZ = 10.0


@dataclass(frozen=True)
class _Story:
    folder: str
    plan_file: str  # also marks a folder as this demo's
    plan: str
    next_command: str
    preface: str = ""


_STORIES = {
    "gas": _Story(
        "gentwin-demo",
        "demo-plan.csv",
        "time_s,p_kw,q_kvar\n0,10,2\n1,45,15\n6,25,12\n10,40,12\n11,25,12\n",
        "screen --from 10,2 --to 45,15",
    ),
    "diesel": _Story(
        "gentwin-demo-diesel",
        "demo-diesel-plan.csv",
        "time_s,p_kw,q_kvar\n0,0,0\n1,120,90\n11,200,150\n21,100,75\n"
        # Six times the motor's running kVA at a power factor of 0.35, until it is up to speed.
        "31,136,171\n33,116,83\n",
        "stage --from 0,0 --to 280,210",
        "The example plan takes three load steps. At 31 s it starts a 15 kW motor direct on line, "
        "which the load test never did.\n",
    ),
    "plant": _Story(
        "gentwin-demo-plant",
        "demo-plant-plan.csv",
        "time_s,p_kw,power_factor,trip\n0,180,0.8,\n1,,,dg2\n",
        "screen --online dg1 --from 0,0 --to 150kW,0.8pf",
        "In the example plan, dg2 trips while the two sets share 180 kW.\n",
    ),
}


def demo(
    folder: Annotated[
        Path | None,
        typer.Argument(
            metavar="[DIR]",
            help="The workspace to make.",
            show_default="gentwin-demo, gentwin-demo-diesel or gentwin-demo-plant",
        ),
    ] = None,
    machine: Annotated[
        str,
        typer.Option(
            help="gas: the paper's set and model. diesel: a twin from one load test. plant: two "
            "unlike diesels on one bus."
        ),
    ] = "gas",
    full: Annotated[
        bool, typer.Option("--full", help="The paper's size: 3,000 s and a separate 600 s.")
    ] = False,
) -> Answer:
    """Make a workspace, simulate a set, refresh, and ask the twin about an example plan."""
    if machine not in _STORIES:
        raise InputError(f"Unknown machine {machine!r}; choose from {', '.join(_STORIES)}.")
    if full and machine != "gas":
        raise InputError("--full is the size of the paper's gas runs. Leave it out here.")
    story = _STORIES[machine]
    folder = folder or Path(story.folder)
    if machine == "plant":
        return _plant_demo(folder)
    inbox = _prepare(folder, machine)
    # A second demo in one folder simulates the same logs, which then count once.
    if machine == "gas":
        _simulate_runs(inbox, (3000, 600) if full else (1800, 400))
    else:
        _simulate_load_test(inbox, _machine(machine))
    refreshed = refresh_workspace(folder)
    if refreshed.data["version"] is None:
        return refreshed
    asked, data = _ask(folder, machine)

    def show() -> None:
        refreshed.show()
        say(f"\n{story.preface}" if story.preface else "")
        asked.show()
        say(f"\nNext, try: {command_in(folder)} {story.next_command}")

    return Answer({**refreshed.data, **data}, show, refreshed.exit_code)


def _plant_demo(folder: Path) -> Answer:
    """The sets are refreshed in turn, since a fleet needs Dask, which is optional."""
    from gentwin.advice.plant.scaffold import create_plant
    from gentwin.cli.reserve import answer_reserve
    from gentwin.testbed.machines import SMALL_DIESEL

    story, sets = _STORIES["plant"], {"dg1": _machine("diesel"), "dg2": SMALL_DIESEL}
    if _is_new(folder, "plant", *sets):
        write_text(folder / story.plan_file, story.plan)
    results = {}
    for seed, (name, machine) in enumerate(sets.items(), start=1):
        if not (folder / name / "params.yaml").exists():
            _make_workspace(folder / name, {"about": {"name": name}, "generator": _plate(machine)})
        _simulate_load_test(_inbox(folder / name), machine, seed)
        results[name] = refreshed = refresh_workspace(folder / name)
        if refreshed.data["version"] is None:
            return refreshed
    if not (folder / PLANT_FILE).exists():
        create_plant(folder, [folder / name for name in sets])
    progress.info("Screening a trip, and finding the reserve")
    asked, data = _ask(folder, "plant")
    table = answer_reserve(folder, folder.resolve() / "reserve.html")

    def show() -> None:
        for name, result in results.items():
            say(f"{name}: {result.data['outcome']}. {result.data['message']}")
        say(f"\n{story.preface}")
        asked.show()
        say()
        table.show()
        say(f"\nNext, try: {command_in(folder)} {story.next_command}")

    data |= {"refresh": {name: each.data for name, each in results.items()}, "reserve": table.data}
    return Answer(data, show, max(each.exit_code for each in results.values()))


def _prepare(folder: Path, machine: str) -> Path:
    """The inbox of a folder that is this demo's own."""
    if _is_new(folder, machine):
        plate = {"generator": _plate(_machine(machine))}
        _make_workspace(folder, {"model": {"kinds": ["hankel"]}} if machine == "gas" else plate)
        write_text(folder / _STORIES[machine].plan_file, _STORIES[machine].plan)
    return _inbox(folder)


def _is_new(folder: Path, machine: str, *members: str) -> bool:
    """A folder that is another demo's, or the user's own, is refused."""
    if (folder / _STORIES[machine].plan_file).exists():
        return False
    if any((folder / name).exists() for name in ("params.yaml", PLANT_FILE, *members)):
        others = [name for name, s in _STORIES.items() if (folder / s.plan_file).exists()]
        owner = f"the {others[0]} demo's workspace" if others else "a workspace of yours"
        raise InputError(
            f"{folder} is {owner}, and simulated logs would spoil it. Name a new folder for "
            "the demo."
        )
    return True


def _machine(name: str) -> "AnyMachine":
    from gentwin.testbed import MACHINES

    return MACHINES[name]


def _plate(machine: "AnyMachine") -> dict[str, Any]:
    from gentwin.testbed import generator_params

    return generator_params(machine).model_dump(exclude_none=True)


def _make_workspace(folder: Path, values: dict[str, Any]) -> None:
    from gentwin.workspace.scaffold import create_workspace, new_params_text, start_git

    start_git(create_workspace(folder, new_params_text(values)))


def _inbox(folder: Path) -> Path:
    from gentwin.workspace.scaffold import open_workspace

    return open_workspace(folder).inbox


def _simulate_runs(inbox: Path, lengths_s: tuple[int, int]) -> None:
    from gentwin.testbed import write_log

    for seed, seconds in enumerate(lengths_s, start=1):
        progress.info("Simulating run %d: %d s at 2 kHz", seed, seconds)
        write_log(inbox / f"run{seed}.parquet", seconds, seed)


def _simulate_load_test(inbox: Path, diesel: "AnyMachine", seed: int = 1) -> None:
    from gentwin import testbed

    progress.info(
        "Simulating one load test of a %g kW diesel: 16 steps, logged at %g Hz",
        diesel.rated_kw,
        _LOAD_TEST_RATE_HZ,
    )
    testbed.write_log(
        inbox / "load-test.csv",
        testbed.ACCEPTANCE_S,
        seed=seed,
        machine=diesel,
        schedule=testbed.acceptance_schedule(diesel),
        rate_hz=_LOAD_TEST_RATE_HZ,
        measured_power=True,
    )


def _ask(folder: Path, machine: str) -> tuple[Answer, dict[str, Any]]:
    """The answer about the example plan, and what of it goes into the JSON."""
    from gentwin.cli.forecasting import answer_forecast
    from gentwin.cli.question import read_question
    from gentwin.cli.screening import answer_screen

    question = read_question(folder, Situation(), plan=folder / _STORIES[machine].plan_file)
    if machine == "gas":
        plot = folder.resolve() / "forecast.png"
        return answer_forecast(question, None, None, plot), {"plot": str(plot)}
    plot = folder.resolve() / "screening.png"
    screened = answer_screen(question, None, plot)
    return screened, {"plot": str(plot), "verdict": screened.data["verdict"]}
