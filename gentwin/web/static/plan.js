// Plans as lists of rows: their rules, and the changes that the page makes to them.

import { FACTOR_RULE, isFactor, signedFactor } from "./reactive.js";

const tidy_s = (time_s) => Number(time_s.toFixed(6));

export const rowEnd_s = (row) => row.time_s + Math.max(row.ramp_s || 0, row.pulse_s || 0);

export const loadOf = (commands, row) =>
  Object.fromEntries(commands.map(({ name }) => [name, row[name]]));

/** Take the shares of impedance and constant power out of the rows. Says whether there were any. */
export function forgetKinds(rows) {
  const stated = rows.flatMap((row) => Object.keys(row).filter((name) => /^(impedance|constant)_/.test(name)).map((name) => [row, name]));
  for (const [row, name] of stated) delete row[name];
  return stated.length > 0;
}

export const onlyTrips = (row, commands) => Boolean(row.trip) && !commands.some(({ name }) => Number.isFinite(row[name]));

/** In the editor, a row with a `factor`, "lagging" or "leading", holds that power factor in place of Q. */
export function asSent({ factor, ...row }, commands) {
  if (onlyTrips(row, commands)) return { time_s: row.time_s, trip: row.trip };
  if (!factor) return row;
  const { q_kvar, ...rest } = row;
  return { ...rest, power_factor: signedFactor(q_kvar, factor) };
}

/** The first fault, as `{ index, column, message }`, or null. */
export function planFault(rows, commands) {
  if (!rows.length) return { message: "The plan is empty. Add a step, or click the map." };
  for (const [index, row] of rows.entries()) {
    const fault = (column, words) => ({ index, column, message: `Row ${index + 1}: ${words}` });
    if (!(row.time_s >= 0)) return fault("time_s", "give a time of 0 s or later.");
    const empty = commands.find(({ name }) => !Number.isFinite(row[name]));
    if (row.factor && Number.isFinite(row.p_kw) && !isFactor(row.q_kvar)) return fault("q_kvar", FACTOR_RULE);
    if (empty && !onlyTrips(row, commands)) return fault(empty.name, `give the planned ${empty.title}.`);
    for (const column of ["ramp_s", "pulse_s"]) {
      if (!((row[column] ?? 0) >= 0)) return fault(column, "a duration is empty, or 0 s or more.");
    }
    if (row.pulse_s > 0 && row.ramp_s > row.pulse_s) {
      return fault("ramp_s", "its ramp outlasts its pulse.");
    }
    const before = rows[index - 1];
    if (before && row.time_s <= before.time_s) {
      return fault("time_s", "its time must be later than that of the row before.");
    }
    if (before && rowEnd_s(before) > row.time_s + 1e-9) {
      return fault("time_s", "it starts before the ramp or pulse of the row before has ended.");
    }
  }
  return null;
}

function withPulsesWrittenOut(rows, present) {
  let lasting = present;
  return rows.flatMap(({ pulse_s, ...row }) => {
    if (pulse_s) return [row, { ...lasting, time_s: tidy_s(row.time_s + pulse_s), ramp_s: 0 }];
    lasting = row;
    return [row];
  }).filter((row, index, all) => row.time_s !== all[index + 1]?.time_s);
}

/** The plan with `stages` in place of a screened step. Later rows keep their wait after it. */
export function withStages(rows, present, step, stages, model) {
  const plain = withPulsesWrittenOut(rows, present);
  const reaches = (row) =>
    model.commands.every(({ name, base }) => Math.abs(row[name] - step.after[name]) < 1e-6 * base);
  // A step is reported at the first sample at or after its row's time.
  const first = plain.findIndex((row) => row.time_s > step.time_s - 1 / model.rate_hz + 1e-9);
  const last = plain.findIndex((row, index) => index >= first && reaches(row));
  if (first < 0 || last < 0) throw new Error("That change is not one of the plan's rows.");
  const delayed = (some, by_s) =>
    some.map((row) => ({ ...row, time_s: tidy_s(row.time_s + Math.max(by_s, 0)) }));
  const staged = delayed(stages, plain[first].time_s - stages[0].time_s);
  const later = delayed(plain.slice(last + 1), staged.at(-1).time_s - rowEnd_s(plain[last]));
  return [...plain.slice(0, first), ...staged, ...later];
}
