// What several views show in the same way.

import { addressOf } from "./address.js";
import { instantOf, minutesOf, time, today } from "./clock.js";
import { keyed } from "./redraw.js";

/** An enum's value without its prefix: "BOOKING_STATE_HELD" after "STATE" is "HELD". */
export const after = (word, value = "") => value.slice(value.indexOf(`${word}_`) + word.length + 1);

export const linkTo = (label, view, choices, name = "a") =>
  Object.assign(element(name, label), { href: addressOf(view, choices) });

export const bookingLink = ({ reference, customer }) => linkTo(reference, "booking", { reference, customer });

export const stationLink = (desk, name) => (desk.mayList(name) ? linkTo(name, "station", { name }) : name);

/** A run of another day than today has its date. For an operator, it leads to a report on the run. */
export function runLink(desk, { train, serviceDate }) {
  const name = desk.operates ? linkTo(train, "disruption", { train, date: serviceDate }) : train;
  return element("span.run", name, serviceDate !== today() && element("span.note", ` (${serviceDate.slice(5)})`));
}

/** `tone` is "bad", "warn", "plain", "seen" or "presumed". */
export const badge = (tone, text) => element(`span.badge.${tone}`, text);

export const kg = (weight = 0) => t("{0} kg", kilos(weight));

export function delayText(span) {
  const minutes = minutesOf(span);
  if (minutes === 0) return t("on time");
  return minutes > 0 ? t("{0} late", duration(minutes)) : t("{0} early", duration(-minutes));
}

export const strandedBadge = (station) => badge("bad", t("stranded at {0}", station));

export function slackText({ slack, slackLeg, legs }) {
  return t("{0} to spare at {1}", duration(minutesOf(slack)), legs[slackLeg - 1].fromStation);
}

export function stationState({ closed, crews, fromTime, untilTime }) {
  const span = [time(fromTime), time(untilTime)];
  return closed ? t("Closed from {0} to {1}", ...span) : t("Crews from {0} to {1}: {2}", ...span, crews);
}

/** Each item has an element of its own, so that names which are written from right to left keep their order. */
export const series = (items, separator) =>
  joined(
    items.filter(Boolean).map((item) => element("span", item)),
    separator,
  );

export const journey = ({ origin, destination }) => series([origin, destination], " → ");

/** The columns that say which booking a row is of, and where its freight goes. */
export function bookingColumns(desk, bookingOf = (row) => row) {
  const name = (booking) => [bookingLink(booking), element("small", desk.otherCustomer(booking))];
  const freight = ({ shipment }) => [journey(shipment), " ", element("span.weight", kg(shipment.weightKg))];
  return [
    textColumn(t("Booking"), (row) => name(bookingOf(row))),
    textColumn(t("Freight"), (row) => freight(bookingOf(row))),
  ];
}

export const trainsOf = (desk, legs = []) =>
  joined(
    legs.map((leg) => runLink(desk, leg)),
    " › ",
  );

/** A table whose rows keep their identity, which `keyOf` gives. On a phone, each row is a block with labels. */
export function listing(columns, rows, keyOf) {
  const table = tableOf(columns, rows);
  [...table.tBodies[0].rows].forEach((line, place) => {
    keyed(line, keyOf(rows[place]));
    [...line.cells].forEach((cell, column) => (cell.dataset.label = columns[column].title));
  });
  table.className = "listing";
  return table;
}

export const bookingKey = ({ customer, reference }) => [customer, reference];
export const runKey = ({ train, serviceDate }) => JSON.stringify([train, serviceDate]);

export const card = (name, title, ...content) =>
  keyed(element(`section.card.${name}`, element("h2", title), content), name);

export const input = (name, properties) =>
  Object.assign(element("input"), { name, autocomplete: "off", spellcheck: false, autocapitalize: "off" }, properties);

export const field = (label, control, hint) =>
  element("label.field", element("span", label), control, hint && element("span.note", hint));

export const submit = (label) => element("button.primary", label);

/** A button that may appear under the finger. It ignores the second half of a double tap, since nobody has read it. */
export const decision = (label, decide, name) => button(label, ({ detail }) => detail > 1 || decide(), name);

/** The fields are checked first. `send` gets the values of those that are enabled, with each time as an instant. */
export function form(name, send, ...children) {
  const made = Object.assign(element(`form.${name}`, children), { noValidate: true });
  made.onsubmit = (event) => {
    event.preventDefault();
    const values = Object.fromEntries(new FormData(made));
    for (const control of made.querySelectorAll("[type=datetime-local]:enabled")) {
      const instant = (values[control.name] = control.value ? instantOf(control.value) : undefined);
      const skipped = t("The ledger's time zone has no {0}.", control.value.replace("T", " "));
      control.setCustomValidity(instant === null ? skipped : "");
    }
    if (made.reportValidity()) send(values);
  };
  return made;
}

/** Shows a field and takes its value, or does neither. */
export function offer(control, isOffered) {
  control.disabled = control.closest("label").hidden = !isOffered;
}

/** A place for what came of an action, which a screen reader reads out. */
export const outcomeHolder = () => Object.assign(element("div.outcome"), { role: "status" });

export const warning = (...content) => element("p.alert", content);

/** The server's own messages are always in English. */
export function failure(error) {
  if (!error.isUnanswered) return warning(t("The server refused this: {0}", error.message));
  return warning(t("The server did not answer, so this may not have been done. It is safe to try again."));
}

/** A list that suggests the stations' names in these fields. It is filled when one of them is first used. */
export function stationHints(desk, ...controls) {
  const hints = Object.assign(element("datalist"), { id: "station-names" });
  const fillHints = async () => {
    const names = hints.hasChildNodes() ? [] : await desk.stationNames().catch(() => []);
    if (names.length)
      fill(
        hints,
        names.map((name) => new Option("", name)),
      );
  };
  for (const control of controls) Object.assign(control, { onfocus: fillHints }).setAttribute("list", hints.id);
  return hints;
}
