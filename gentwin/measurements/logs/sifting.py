"""Put each column of a log through its sieve, and say what was dropped."""

from collections import Counter
from collections.abc import Iterable, Iterator

import numpy as np

from gentwin.common.arrays import Floats, Indices
from gentwin.measurements.logs.log import Chunk, Log
from gentwin.measurements.signals.bad_rows import BLANK, FALSE_PULSE, MARKER, Sieve

_LISTED = 6
_WHY = {
    FALSE_PULSE: "as impossible for a shaft, such as false or missed tachometer pulses",
    MARKER: "as a logger's mark for no reading, or beyond any machine",
    BLANK: "as blank or infinite",
}


class Sifter:
    """Takes one log's chunks in order. How they are cut makes no difference to the rows."""

    def __init__(self, log: Log) -> None:
        self._outputs, self._commands = len(log.measured), len(log.commands)
        self._entries = [*log.measured, *log.commands]
        self._entries += [e for e in log.measured if e.channel.name == "voltage_v"][:1] * log.phases
        # The meter bridges a waveform's own faults.
        self._sieves = {
            at: Sieve(entry.channel, entry.settings.scale, log.rate_hz, held=held)
            for at, entry in enumerate(self._entries)
            if (held := 0 <= at - self._outputs < self._commands) or not log.waveforms
        }
        self._waiting: Chunk | None = None
        self._fates = np.zeros((len(self._entries), 0), np.int64)
        self._next_rows = dict.fromkeys(self._sieves, 0)
        self._counts: Counter[tuple[int, int]] = Counter()  # by column and fate
        self._examples: dict[tuple[int, int], list[str]] = {}

    @property
    def undecided(self) -> bool:
        """Whether the newest rows wait for the next, to show if they are true."""
        return self._fates.shape[1] > 0

    def push(self, chunk: Chunk) -> Chunk:
        """The rows that are now decided, which may be none."""
        return self._sifted([self._waiting, chunk] if self._waiting else [chunk], ended=False)

    def run(self, chunks: Iterable[Chunk]) -> Iterator[Chunk]:
        """A whole log. No chunk that it gives is empty."""
        yield from (rows for rows in map(self.push, chunks) if len(rows.time_s))
        if self._waiting:
            yield self._sifted([self._waiting], ended=True)

    def notes(self) -> list[str]:
        return [
            f"Dropped {count:,} {'row' if count == 1 else 'rows'} of "
            f"{self._entries[at].header} {_WHY[fate]}: {', '.join(self._examples[at, fate])}"
            f"{f' and {count - _LISTED:,} more' * (count > _LISTED)}."
            for (at, fate), count in sorted(self._counts.items())
        ]

    def _sifted(self, chunks: list[Chunk], ended: bool) -> Chunk:
        time_s = np.concatenate([chunk.time_s for chunk in chunks], dtype=np.float64)
        rows = np.concatenate([chunk.rows for chunk in chunks])
        values = np.ascontiguousarray(np.hstack([_columns(chunk) for chunk in chunks]))
        fates = np.zeros((len(self._entries), len(time_s)), np.int64)
        fates[:, : self._fates.shape[1]] = self._fates
        load_at = self._outputs
        sieves = [load_at, *(at for at in self._sieves if at < len(values) and at != load_at)]
        for at in sieves:
            first, logged = self._next_rows[at], values[at].copy()
            # The others' bridges go by the load, so they wait for it.
            known = slice(None if at == load_at else self._next_rows[load_at])
            columns = time_s[known], values[load_at, known], values[at, known], fates[at, known]
            self._next_rows[at] = self._sieves[at].sift(*columns, first, ended)
            if at < self._outputs + self._commands:
                # Blanks that are left as they were are the preprocessor's to count.
                changed = ~(np.isnan(logged) & np.isnan(values[at]))
                dropped = first + np.flatnonzero((fates[at] * changed)[first:])
                self._count(at, fates[at, dropped], time_s[dropped], logged[dropped])
        ready = min(self._next_rows[at] for at in sieves)
        self._next_rows |= {at: self._next_rows[at] - ready for at in sieves}
        channels = self._outputs + self._commands
        measured, commands, rms_v = np.hsplit(values.T, [self._outputs, channels])
        bridged = ((fates[:channels] > 0) & ~np.isnan(values[:channels])).T
        whole = Chunk(time_s, measured, commands, rows, rms_v if rms_v.shape[1] else None, bridged)
        self._fates = fates[:, ready:]
        self._waiting = whole.only(slice(ready, None)) if self.undecided else None
        return whole.only(slice(ready))

    def _count(self, at: int, fates: Indices, time_s: Floats, logged: Floats) -> None:
        unit = self._entries[at].channel.unit
        for fate in np.unique(fates).tolist():
            examples, own = self._examples.setdefault((at, fate), []), fates == fate
            self._counts[at, fate] += int(own.sum())
            examples += [
                f"{f'{logged[row]:.5g} {unit} ' * (fate != BLANK)}at {time_s[row]:,.2f} s"
                for row in np.flatnonzero(own)[: _LISTED - len(examples)]
            ]


def _columns(chunk: Chunk) -> Floats:
    phases = [] if chunk.phase_rms_v is None else [chunk.phase_rms_v.T]
    return np.concatenate([chunk.measured.T, chunk.commands.T, *phases], dtype=np.float64)
