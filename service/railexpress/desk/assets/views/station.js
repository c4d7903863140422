// A station: its next unloadings and loadings, train by train, with a tap to record each.

import { go } from "../address.js";
import { call } from "../api.js";
import { dateAndTime, hasPassed, localTime, minutesOf, time } from "../clock.js";
import * as parts from "../parts.js";
import { keyed, redraw } from "../redraw.js";
import { EVENTS } from "./event_form.js";
import { Scans } from "./scans.js";

const MOST_CHOICES = 60;
/** A large station has thousands, and a phone would be slow to draw them all after every tap. */
const PARCELS_AT_FIRST = 200;

/** The two kinds of work at a call: the event that records each, and the call's field that lists its parcels. */
const WORKS = [
  { kind: "UNLOADED", field: "unloadings", title: t("Unloading"), next: unloadingText },
  { kind: "LOADED", field: "loadings", title: t("Loading"), next: loadingText },
];

export function stationView(desk, choices) {
  const name = choices.name || desk.onlyStation;
  return name === null ? chooser(desk) : workList(desk, name, choices);
}

/** The rows that hold every word that is typed, as in the report's tables. */
const matching = (rows, textOfRow, typed) => new RowSearch([textColumn("", textOfRow)], rows).find(typed, false);

/** A barcode reader ends with Enter, and its next code then takes the place of this one. */
function searchBox(label, oninput) {
  const onkeydown = ({ key, target, isComposing }) => {
    if (key === "Enter" && !isComposing) target.select();
  };
  return parts.input("search", { type: "search", placeholder: label, ariaLabel: label, oninput, onkeydown });
}

function chooser(desk) {
  let names = [];
  const [list, search] = [element("div"), searchBox(t("Find a station"), show)];
  function show() {
    const found = matching(names, (name) => name, search.value);
    const links = found.slice(0, MOST_CHOICES).map((name) => keyed(parts.linkTo(name, "station", { name }), name));
    const rest =
      found.length > MOST_CHOICES &&
      t("Type a part of the name to see the other {0}.", whole(found.length - MOST_CHOICES));
    redraw(list, element("div.choices", links), element("p.note", found.length ? rest : t("None")));
  }
  const load = async () => (names = await desk.stationNames());
  return { root: parts.card("chooser", t("Choose a station"), search, list), load, show };
}

function workList(desk, station, choices) {
  let [list, mostParcels] = [null, PARCELS_AT_FIRST];
  const [span, calls, outcome] = [element("span.note"), element("div"), parts.outcomeHolder()];
  const search = searchBox(t("Find a reference or a train"), draw);
  const [from, until] = ["from", "until"].map((name) => parts.input(name, { type: "datetime-local", required: true }));

  const drawn = new Set();
  const scans = new Scans(desk, station, { draw, shows: (key) => drawn.has(key) });

  function parcelLine(stop, work, parcel) {
    const { kind } = work;
    const key = JSON.stringify([desk.ledger, station, parts.bookingKey(parcel), kind, parts.runKey(stop), stop.visit]);
    const row = { stop, kind, parcel, key };
    drawn.add(key);
    const action = (label, onclick, name = "button.link") =>
      keyed(Object.assign(button(label, onclick, name), { ariaLabel: `${label}: ${parcel.reference}` }), label);
    // The button stays where it is once it is tapped, so that a second tap cannot land on Undo.
    const tick = action(EVENTS[kind], () => parcel.scanned || scans.record(row), "button.tick");
    tick.ariaDisabled = tick.classList.toggle("seen", Boolean(parcel.scanned));
    const mayBeMissed = kind === "LOADED" && !parcel.scanned && hasPassed(stop.loadingStart);
    const error = scans.failureOf(row);
    const line = element(
      "li",
      element(
        "div.which",
        element("strong", desk.operates ? parts.bookingLink(parcel) : parcel.reference),
        " ",
        element("span.note", desk.otherCustomer(parcel)),
      ),
      element("div.size", parts.kg(parcel.weightKg), parcel.pieces > 1 && `, ${t("{0} pieces", whole(parcel.pieces))}`),
      element("div.next", work.next(parcel, station)),
      element(
        "div.mend",
        scans.mayUndo(row) && action(t("Undo"), () => scans.undo(row)),
        mayBeMissed && action(t("Missed?"), () => scans.askIfMissed(row)),
      ),
      tick,
      error && Object.assign(parts.failure(error), { role: "alert" }),
    );
    line.ariaBusy = scans.isBusy(row);
    return keyed(line, key);
  }

  const found = (stop, parcels = []) =>
    matching(parcels, (parcel) => `${stop.train}\n${parcel.reference}\n${parcel.customer}`, search.value);

  function workPart(stop, work) {
    const { kind, field, title } = work;
    const [all = [], shown] = [stop[field], found(stop, stop[field])];
    const [weight, scanned] = [sum(all.map((each) => each.weightKg)), all.filter((each) => each.scanned)];
    const tally = t("{0}; scanned: {1} of {2}", parts.kg(weight), whole(scanned.length), whole(all.length));
    const heading = element("h4", title, " ", element("span.note", tally));
    const lines = shown.map((parcel) => parcelLine(stop, work, parcel));
    return shown.length > 0 && keyed(element(`div.${field}`, heading, element("ul.parcels", lines)), kind);
  }

  function callCard(stop) {
    const works = WORKS.map((work) => workPart(stop, work));
    const heading = element(
      "h3",
      parts.runLink(desk, stop),
      stop.unloadings && element("span", t("arrives {0}", time(stop.arrival))),
      stop.loadings && element("span", t("leaves {0}", time(stop.departure))),
      minutesOf(stop.delay) !== 0 && parts.badge("warn", parts.delayText(stop.delay)),
      hasPassed(stop.departure) && parts.badge("presumed", t("its time has passed")),
      stop.closed && parts.badge("bad", t("station closed")),
    );
    return keyed(element("section.card.call", heading, works), parts.runKey(stop), stop.visit);
  }

  function draw() {
    if (!list) return;
    drawn.clear();
    let [cards, parcels, later] = [[], 0, 0];
    for (const stop of list.calls ?? []) {
      const count = found(stop, stop.unloadings).length + found(stop, stop.loadings).length;
      if (count > 0 && parcels < mostParcels) cards.push(callCard(stop));
      else if (count > 0) later++;
      parcels += count;
    }
    redraw(span, t("{0} to {1}", dateAndTime(list.fromTime), dateAndTime(list.untilTime)));
    redraw(
      calls,
      list.closures?.map((closure) => parts.warning(parts.stationState({ ...closure, closed: true }))),
      list.calls && search.value.trim() && element("p.note", t("Only what matches “{0}”", search.value)),
      cards.length
        ? cards
        : element("p.card.calm", list.calls ? t("None") : t("Nothing is to be unloaded or loaded in this time.")),
      later > 0 && element("p.note", t("Later trains: {0}.", whole(later)), " ", link(t("Show more"), drawAll)),
      list.omittedCalls &&
        parts.warning(t("Later trains that are left out: {0}. Choose a shorter time.", whole(list.omittedCalls))),
    );
  }

  function drawAll() {
    mostParcels = Infinity;
    draw();
  }

  const read = ({ from, until }) =>
    call("GetStationList", { ledger: desk.ledger, station, fromTime: from, untilTime: until });

  /** A span that the server refuses leaves the list and the form as they are. */
  const chooseSpan = (chosen) =>
    read(chosen).then(
      () => go("station", { name: station, ...chosen }),
      (error) => fill(outcome, parts.failure(error)),
    );

  const spanForm = parts.form(
    "span.screen",
    chooseSpan,
    parts.field(t("Start"), from),
    parts.field(t("End"), until),
    parts.submit(t("Show")),
  );
  const openSpan = button(t("Another time"), () => {
    if (list) [from.value, until.value] = [localTime(list.fromTime), localTime(list.untilTime)];
    openSpan.ariaExpanded = !(spanForm.hidden = !spanForm.hidden);
  });
  [spanForm.hidden, openSpan.ariaExpanded] = [true, false];
  const tools = [
    search,
    openSpan,
    (choices.from || choices.until) && button(t("Back to now"), () => go("station", { name: station })),
    !desk.onlyStation && button(t("Another station"), () => go("station")),
    button(t("Print"), () => print()),
  ];
  window.onbeforeprint = drawAll;
  const heading = element("div.heading", element("h2", t("Loading and unloading at {0}", station)), span);
  return {
    root: element("div.station", heading, element("div.tools.screen", tools), spanForm, outcome, calls, scans.dialog),
    load: () => read(choices),
    show(answer) {
      list = answer;
      draw();
    },
  };
}

function loadingText({ nextLocation, connection }) {
  const brought =
    connection && element("small", t("From {0}, which arrives {1}", connection.train, time(connection.time)));
  return [t("To {0}", nextLocation), brought];
}

function unloadingText({ stranded, nextLocation, connection }, station) {
  if (!nextLocation) return parts.badge("bad", t("stranded: keep it here"));
  const road = nextLocation !== station && t("By road to {0}", nextLocation);
  if (!connection) return road || t("Ends here");
  const onward = t("To {0}, which departs {1}", connection.train, time(connection.time));
  return [
    element("span.transfer", onward),
    road && element("small", road),
    stranded && parts.badge("bad", t("stranded further on")),
  ];
}
