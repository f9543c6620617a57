"""Several turbine sets on one bus in ANDES. Each event is an island of one system."""

import numpy as np

from .andes_islands import JUMP_S, advance
from .bus import Bus
from .machine import SOLVER_HZ

BASE_MVA = 100.0  # stands for the whole plant's rating
FIRST_STEP_S, STEP_GROWTH, LONGEST_STEP_S = 0.004, 1.1, 0.02  # the rotors swing at a few hertz


class AndesBus(Bus):
    """The sets share kW by their governors' droop, and kvar by their exciters' finite gain."""

    def _traces(self, events, steps):
        weights, count = self.kva / self.kva.sum(), len(self.machines)
        before, after = np.array([(e.before, e.after) for e in events]).swapaxes(0, 1)
        before, after = before / self.kva.sum(), after / self.kva.sum()
        starts = np.tensordot(weights, [_alone(machine, before) for machine in self.machines], 1)
        system = self._build(weights, before, starts[:, 0])
        on_line = np.array([[k != event.tripped for k in range(count)] for event in events])
        inertia = weights * [machine.parts["GENROU"]["M"] for machine in self.machines] * on_line

        def read():
            speeds = system.GENROU.omega.v.reshape(-1, count)
            # Only the governors feel speed, so a common trim of theirs merely adds to it.
            speed = np.average(speeds, 1, inertia) + starts[:, 1] - 1
            power = system.GENROU.Pe.v.reshape(-1, count) / weights
            return np.column_stack([system.Bus.v.v[:: count + 1], speed, power])

        times_s, rows, step_s = [-1 / SOLVER_HZ], [read()], JUMP_S
        system.PQ.Req.v[:], system.PQ.Xeq.v[:] = after.T
        for number in np.flatnonzero(~on_line):
            system.set_status("GENROU", int(number) + 1, 0)
        while times_s[-1] < steps / SOLVER_HZ:
            advance(system, step_s, after_jump=True)  # the angles drift, so every Jacobian is new
            times_s.append(float(system.dae.t) - JUMP_S)
            rows.append(read())
            step_s = np.clip(step_s * STEP_GROWTH, FIRST_STEP_S, LONGEST_STEP_S)
        wanted_s = np.arange(-1, steps) / SOLVER_HZ
        for case in np.transpose(rows, (1, 2, 0)):
            yield np.column_stack([np.interp(wanted_s, times_s, column) for column in case])

    def _build(self, weights, loads, volts):
        import andes

        andes.config_logger(stream_level=40)
        system, number = andes.System(default_config=True, no_output=True), 0
        for case, (load, bus_volts) in enumerate(zip(loads, volts, strict=True)):
            bus, (p0, q0) = f"bus {case}", load * bus_volts**2
            system.add("Bus", {"idx": bus})
            system.add("PQ", {"bus": bus, "p0": p0, "q0": q0})
            current = complex(*load).conjugate() * bus_volts
            terminal_volts = bus_volts + complex(0.001, 0.005) * current
            power = (terminal_volts * current.conjugate()).real
            for k, (machine, weight) in enumerate(zip(self.machines, weights, strict=True)):
                number += 1
                place = {"idx": number, "bus": f"set {number}", "Sn": BASE_MVA * weight}
                system.add("Bus", {"idx": place["bus"]})
                line = {"bus1": place["bus"], "bus2": bus, "r": 0.001, "x": 0.005}
                system.add("Line", line | {"Sn": place["Sn"]})
                flow = {"v0": abs(terminal_volts), "p0": power * weight}
                system.add("PV" if k else "Slack", place | flow)
                rotor = {"gen": number, "fn": self.machines[0].nominal_hz} | machine.parts["GENROU"]
                system.add("GENROU", place | rotor)
                for model in sorted(machine.parts.keys() - {"trim", "GENROU"}):
                    system.add(model, {"syn": number, **machine.parts[model]})
        system.setup()
        system.PFlow.run()
        settings = system.TDS.config
        settings.linesearch, settings.max_iter, settings.tol, settings.g_scale = 0, 30, 1e-5, 0
        system.TDS.init()
        return system


def _alone(machine, loads):
    """The voltage and speed that the machine holds at each of these loads, all per unit."""
    held = machine.respond([np.array([load * machine.rated_kva]) for load in loads])
    return np.concatenate(held) / (machine.nominal_v, machine.nominal_hz)
