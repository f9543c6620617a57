"""`gentwin simulate`: write a log of a simulated set."""

from collections.abc import Iterable
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gentwin.cli.output import Answer, say
from gentwin.cli.stopping import stop_signals
from gentwin.common.errors import InputError

if TYPE_CHECKING:
    from gentwin.testbed.simulation import Chunk

_TESTS = ("random", "acceptance")
_RANDOM_S = 600.0
_SERVED_HZ = 25.0


def simulate(
    out: Annotated[
        Path | None, typer.Argument(metavar="[OUT]", help="A .csv or .parquet file to write.")
    ] = None,
    name: Annotated[
        str, typer.Option("--machine", help="gas (180 kW, 60 Hz) or diesel (400 kW, 50 Hz).")
    ] = "gas",
    test: Annotated[
        str | None,
        typer.Option(help="random steps, or an acceptance test of 16.", show_default="random"),
    ] = None,
    plan: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Run this plan in place of a --test.")
    ] = None,
    seconds: Annotated[
        float | None,
        typer.Option(
            help="The length of a random test or a plan's run.",
            show_default=f"{_RANDOM_S:g}, or until the plan's last load has been held",
        ),
    ] = None,
    seed: Annotated[int, typer.Option(min=0, help="Seeds the random steps and the noise.")] = 0,
    drift: Annotated[
        str | None, typer.Option(help="Change the machine: combustion, governor or regulator.")
    ] = None,
    drift_at_s: Annotated[float, typer.Option("--drift-at", help="When, in seconds.")] = 0,
    rms: Annotated[
        bool, typer.Option("--rms", help="Write voltage and frequency, not waveforms.")
    ] = False,
    rate_hz: Annotated[
        float | None,
        typer.Option(
            "--rate",
            metavar="HZ",
            help="Rows a second. A rate too low for waveforms implies --rms.",
            show_default="2000, 200 with --rms, or 25 with --modbus",
        ),
    ] = None,
    sampled: Annotated[
        bool, typer.Option("--sampled", help="Log RMS values at each stamp, not interval means.")
    ] = False,
    measured_power: Annotated[
        bool, typer.Option("--measured-power", help="Log P and Q from a meter, not set points.")
    ] = False,
    start: Annotated[
        datetime | None, typer.Option(help="Stamp the log with Unix time from this local time.")
    ] = None,
    modbus_port: Annotated[
        int | None,
        typer.Option(
            "--modbus", metavar="PORT", min=1, max=65535, help="Serve it live, on loopback."
        ),
    ] = None,
) -> Answer:
    """Write a log of a simulated gas or diesel set under load steps."""
    from gentwin import testbed
    from gentwin.params.logs import GeneratorParams
    from gentwin.testbed.log import too_slow_for_waveforms
    from gentwin.testbed.processed import simulate_readings

    if name not in testbed.MACHINES:
        raise InputError(f"Unknown machine {name!r}; choose from {', '.join(testbed.MACHINES)}.")
    if plan and test:
        raise InputError("Give --plan or --test, not both.")
    if test not in (None, *_TESTS):
        raise InputError(f"Unknown test {test!r}; choose from {', '.join(_TESTS)}.")
    if (out is None) == (modbus_port is None):
        raise InputError("Give a file to write, or --modbus PORT, and not both.")
    if out and out.exists():
        raise InputError(f"{out} exists, and is left as it is. Name a new file.")
    machine, schedule = testbed.MACHINES[name], None
    test = "plan" if plan else test or "random"
    if plan:
        from gentwin.cli.simulated_plan import read_schedule

        schedule, seconds = read_schedule(plan, seconds)
    elif test == "acceptance":
        if seconds not in (None, testbed.ACCEPTANCE_S):
            raise InputError(
                f"The acceptance test lasts {testbed.ACCEPTANCE_S:g} s. Leave out --seconds."
            )
        seconds, schedule = testbed.ACCEPTANCE_S, testbed.acceptance_schedule(machine)
    elif seconds is None:
        seconds = _RANDOM_S
    change = testbed.Drift(drift, drift_at_s) if drift else None
    if out is None:
        schedule = schedule or testbed.random_schedule(seconds, seed, machine)
        options = {"measured_power": measured_power, "sampled": sampled}
        readings = simulate_readings(
            schedule, seconds, seed, machine, change, rate_hz or _SERVED_HZ, **options
        )
        return _serve(readings, modbus_port or 0)
    testbed.write_log(
        out,
        seconds,
        seed,
        machine=machine,
        drift=change,
        schedule=schedule,
        rms=rms,
        rate_hz=rate_hz,
        measured_power=measured_power,
        sampled=sampled,
        start=start,
    )

    lines = [f"Wrote {seconds:g} s of simulated data to {out}"]
    if not rms and too_slow_for_waveforms(machine, rate_hz):
        lines.append(f"{rate_hz:g} Hz is too slow for waveforms, so it holds RMS values.")
    generator = testbed.generator_params(machine)
    plate = generator.model_dump(exclude_none=True)
    if generator != GeneratorParams():
        lines += ["A workspace for it needs these values in params.yaml:", "  generator:"]
        lines += [f"    {key}: {value:g}" for key, value in plate.items()]
    run = {"file": str(out), "seconds": seconds, "seed": seed, "machine": name, "test": test}
    return Answer({**run, "generator": plate}, lambda: say("\n".join(lines)))


def _serve(readings: Iterable["Chunk"], port: int) -> Answer:
    from gentwin.live.sources.opening import require_extra

    require_extra("pymodbus", "modbus")
    from gentwin.live.sources.simulated_device import serve_readings

    with stop_signals() as stopping:
        serve_readings(readings, port, stopping)
    return Answer({"port": port}, lambda: say("The simulated set has stopped."))
