// The ledger's clock and time zone. The browser's own play no part.

const DAY_MS = 86_400_000;

let [format, zone, now] = [null, "", NaN];

/** Takes them from any answer that has both. */
export function setClock(answer) {
  if (answer.timezone !== zone) {
    const digits = Object.fromEntries(["month", "day", "hour", "minute"].map((part) => [part, "2-digit"]));
    format = new Intl.DateTimeFormat("en", { timeZone: answer.timezone, hourCycle: "h23", year: "numeric", ...digits });
  }
  [zone, now] = [answer.timezone, Date.parse(answer.now)];
}

/** An instant, in milliseconds or as the API gives it, in the form of a field: 2023-06-08T09:30. */
export function localTime(instant) {
  const parts = Object.fromEntries(format.formatToParts(new Date(instant)).map(({ type, value }) => [type, value]));
  return `${parts.year}-${parts.month}-${parts.day}T${parts.hour}:${parts.minute}`;
}

/** The instant of a local time, for the API. It is the earlier of two, and null for a time that the clocks skip. */
export function instantOf(local) {
  const wall = Date.parse(`${local}Z`);
  if (Number.isNaN(wall)) return null;
  const offsetAt = (instant) => Date.parse(`${localTime(instant)}Z`) - instant;
  const candidates = [wall - DAY_MS, wall + DAY_MS].map((near) => wall - offsetAt(near));
  const found = candidates.find((each) => Number.isFinite(each) && localTime(each) === local);
  return found === undefined ? null : new Date(found).toISOString();
}

export const ledgerNow = () => now;
export const ledgerZone = () => zone;
export const today = () => localTime(now).slice(0, 10);
export const hasPassed = (instant) => Date.parse(instant) <= now;
export const dateAndTime = (instant) => localTime(instant).replace("T", " ");

/** A time of today has no date, and any other has its month and day. */
export function time(instant) {
  if (!instant) return NONE;
  const text = dateAndTime(instant);
  return text.slice(text.startsWith(today()) ? 11 : 5);
}

/** The seconds of a duration as the API gives it, such as "90s". */
export const secondsOf = (span = "0s") => parseFloat(span);
export const minutesOf = (span) => Math.trunc(secondsOf(span) / 60);
