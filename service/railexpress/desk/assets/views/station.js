// A station: its next unloadings and loadings, train by train, with a tap to record each.

import { go } from "../address.js";
import { call } from "../api.js";
import { dateAndTime, hasPassed, instantOf, localTime, minutesOf, time } from "../clock.js";
import { recordEvent, undoEvent } from "../events.js";
import * as parts from "../parts.js";
import { keyed, redraw } from "../redraw.js";

const MOST_CHOICES = 60;
/** A large station has thousands, and a phone would be slow to draw them all after every tap. */
const PARCELS_AT_FIRST = 200;

export function stationView(desk, choices) {
  const name = choices.name || desk.onlyStation;
  return name === null ? chooser(desk) : workList(desk, name, choices);
}

/** The rows that hold every word that is typed, as in the report's tables. */
const matching = (rows, textOfRow, typed) => new RowSearch([textColumn("", textOfRow)], rows).find(typed, false);

const searchBox = (label, oninput) =>
  parts.input("search", { type: "search", placeholder: label, ariaLabel: label, oninput });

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

/** The taps that this tab has recorded, with the versions that undo them. They outlast a reload. */
const taps = {
  version: (key) => Number(sessionStorage.getItem(`tap ${key}`)),
  keep: (key, version) => sessionStorage.setItem(`tap ${key}`, version),
  forget: (key) => sessionStorage.removeItem(`tap ${key}`),
};

function workList(desk, station, choices) {
  let [list, mostParcels] = [null, PARCELS_AT_FIRST];
  /** By the key of a row: whether its write is under way, and why its last one failed. */
  const [busy, failures] = [new Set(), new Map()];
  const [span, calls, outcome] = [element("span.note"), element("div"), parts.outcomeHolder()];
  const search = searchBox(t("Find a reference or a train"), draw);
  const [from, until] = ["from", "until"].map((name) => parts.input(name, { type: "datetime-local", required: true }));

  async function tap(key, { scanned }, send) {
    if (busy.has(key)) return;
    busy.add(key);
    failures.delete(key);
    draw();
    await send().catch((error) => failures.set(key, { error, scanned }));
    await desk.refresh();
    busy.delete(key);
    draw();
  }

  function parcelRow(parcel, stop, kind) {
    const key = JSON.stringify([
      desk.ledger,
      station,
      parts.bookingKey(parcel),
      kind,
      stop.train,
      stop.serviceDate,
      stop.visit,
    ]);
    const record = async () => {
      const answer = await recordEvent(desk, parcel, kind, { leg: parcel.leg, station });
      if (!answer.unchanged) taps.keep(key, answer.booking.version);
    };
    const undo = async () => {
      await undoEvent(desk, parcel, taps.version(key), { station });
      taps.forget(key);
    };
    // The button stays where it is once it is tapped, so that a second tap cannot land on Undo.
    const label = kind === "LOADED" ? t("Loaded") : t("Unloaded");
    const done = button(
      label,
      () => parcel.scanned || tap(key, parcel, record),
      parcel.scanned ? "button.tick.seen" : "button.tick",
    );
    Object.assign(done, { ariaLabel: `${label}: ${parcel.reference}`, ariaDisabled: Boolean(parcel.scanned) });
    const mayUndo = parcel.scanned && taps.version(key) > 0;
    const undoing =
      mayUndo &&
      Object.assign(
        link(t("Undo"), () => tap(key, parcel, undo)),
        { ariaLabel: `${t("Undo")}: ${parcel.reference}` },
      );
    // A write that had no answer may turn out to have been made.
    if (failures.get(key)?.scanned !== parcel.scanned) failures.delete(key);
    const presumed = !parcel.scanned && hasPassed(stop.departure) && parts.badge("presumed", t("presumed"));
    const row = element(
      "li",
      element(
        "div.which",
        element("strong", desk.operates ? parts.bookingLink(parcel) : parcel.reference),
        " ",
        element("span.note", desk.otherCustomer(parcel)),
      ),
      element("div.size", parts.kg(parcel.weightKg), parcel.pieces > 1 && `, ${t("{0} pieces", whole(parcel.pieces))}`),
      element("div.next", kind === "LOADED" ? loadingText(parcel) : unloadingText(parcel, station), " ", presumed),
      element("div.undo", undoing),
      done,
      failures.has(key) && Object.assign(parts.failure(failures.get(key).error), { role: "alert" }),
    );
    row.ariaBusy = busy.has(key);
    return keyed(row, key);
  }

  const found = (stop, parcels = []) =>
    matching(parcels, (parcel) => `${stop.train}\n${parcel.reference}\n${parcel.customer}`, search.value);

  function callCard(stop) {
    const work = (title, kind, all = []) => {
      const shown = found(stop, all);
      const weight = sum(all.map((parcel) => parcel.weightKg));
      const tally = t(
        "{0}; scanned: {1} of {2}",
        parts.kg(weight),
        whole(all.filter((parcel) => parcel.scanned).length),
        whole(all.length),
      );
      const rows = element(
        "ul.parcels",
        shown.map((parcel) => parcelRow(parcel, stop, kind)),
      );
      return (
        shown.length > 0 &&
        keyed(element(`div.${kind.toLowerCase()}`, element("h4", title, " ", element("span.note", tally)), rows), kind)
      );
    };
    const works = [work(t("Unloading"), "UNLOADED", stop.unloadings), work(t("Loading"), "LOADED", stop.loadings)];
    const heading = element(
      "h3",
      parts.runLink(desk, stop),
      stop.unloadings && element("span", t("arrives {0}", time(stop.arrival))),
      stop.loadings && element("span", t("leaves {0}", time(stop.departure))),
      minutesOf(stop.delay) !== 0 && parts.badge("warn", parts.delayText(stop.delay)),
      stop.closed && parts.badge("bad", t("station closed")),
    );
    return keyed(element("section.card.call", heading, works), stop.train, stop.serviceDate, stop.visit);
  }

  function draw() {
    if (!list) return;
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

  function chooseSpan(values) {
    const skipped = [values.from, values.until].find((local) => !instantOf(local));
    if (skipped) fill(outcome, parts.skippedTime(skipped));
    else go("station", { name: station, from: instantOf(values.from), until: instantOf(values.until) });
  }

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
    root: element("div.station", heading, element("div.tools.screen", tools), spanForm, outcome, calls),
    load: () =>
      call("GetStationList", { ledger: desk.ledger, station, fromTime: choices.from, untilTime: choices.until }),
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
