// Numbers and names as the operator reads them.

export const VERDICT_TITLES = {
  within_limits: "Within limits",
  caution: "Caution",
  out_of_support: "Cannot be judged",
};

export const rounded = (value, digits = 3) =>
  Math.abs(value) >= 10 ** digits ? Math.round(value) : Number(value.toPrecision(digits));

export const figure = (value) => String(rounded(value)).replace("-", "−");
export const seconds = (time_s) => `${Number(time_s.toFixed(2))} s`;
export const percent = (share) => (share == null ? "unknown" : `${(100 * share).toFixed(1)} %`);
export const capitalised = (text) => text.charAt(0).toUpperCase() + text.slice(1);
export const label = ({ title, unit }) => capitalised(unit ? `${title}, ${unit}` : title);

export const describeLoad = (commands, load) =>
  commands.map(({ name, unit }) => `${figure(load[name])} ${unit}`).join(", ");

export function age(age_s) {
  if (age_s < 120) return `${Math.round(age_s)} s`;
  if (age_s < 7200) return `${Math.round(age_s / 60)} min`;
  if (age_s < 172800) return `${Math.round(age_s / 3600)} h`;
  return `${Math.round(age_s / 86400)} days`;
}
