// Samples in time: where they jump, and which of many are worth drawing.

const MAX_BUCKETS = 1500;

/** The samples that follow a cut. The server leaves out the middle of a long, steady hold. */
export const afterJumps = (times_s, rate_hz) =>
  [...times_s.keys()].filter((index) => times_s[index] - times_s[index - 1] > 1.5 / rate_hz);

/** Each bucket keeps its lowest and highest sample, so that no dip is thinned away. */
export function thinned(times_s, values, rate_hz) {
  const size = Math.ceil(values.length / MAX_BUCKETS);
  if (size <= 2) return { x: times_s, y: values };
  // Without both ends of a jump, the next dip would be drawn as a slope across the whole hold.
  const kept = new Set([0, values.length - 1, ...afterJumps(times_s, rate_hz).flatMap((index) => [index - 1, index])]);
  for (let start = 0; start < values.length; start += size) {
    let [low, high] = [start, start];
    for (let index = start; index < Math.min(start + size, values.length); index++) {
      if (values[index] < values[low]) low = index;
      if (values[index] > values[high]) high = index;
    }
    kept.add(low).add(high);
  }
  const order = [...kept].sort((a, b) => a - b);
  return { x: order.map((index) => times_s[index]), y: order.map((index) => values[index]) };
}
