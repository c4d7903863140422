// A booking: found by its reference, with its legs, its promise and its history.

import { go } from "../address.js";
import { call } from "../api.js";
import { time } from "../clock.js";
import * as parts from "../parts.js";
import { keyed, redraw } from "../redraw.js";
import { EVENTS, EventForm } from "./event_form.js";

const { after, badge } = parts;

const CHANGES = {
  BOOKED: t("Booked"),
  HELD: t("Held"),
  CONFIRMED: t("Confirmed"),
  EXPIRED: t("The hold expired"),
  AMENDED: t("Amended"),
  CANCELLED: t("Cancelled"),
  NO_SHOW: EVENTS.NO_SHOW,
  SCANNED: t("Scanned"),
  REPLANNED: t("Replanned"),
  RETIMED: t("Retimed"),
  RENAMED: t("Its train was renamed"),
  REROUTED: t("Rerouted"),
  STRANDED: t("Stranded"),
};

/** Whether the view that opens next comes from its own search box. */
let isTyped = false;

export function bookingView(desk, { reference = "", customer }) {
  // A barcode reader types one reference after another. On a phone, the keyboard would cover the booking.
  const awaitsTyping = !reference || (isTyped && matchMedia("(pointer: fine)").matches);
  isTyped = false;
  const box = parts.input("reference", {
    type: "search",
    required: true,
    value: reference,
    placeholder: t("Reference"),
    ariaLabel: t("Reference"),
  });
  function find() {
    const before = location.hash;
    go("booking", { reference: box.value.trim() });
    isTyped = location.hash !== before;
    box.select();
  }
  const search = parts.form("tools.screen", find, box, parts.submit(t("Find")));
  const [summary, details] = [element("div"), element("div.wide")];
  const events = desk.operates && new EventForm(desk);

  /** Several customers may use one reference, so an operator first has to find out whose it is. */
  async function load() {
    if (!reference) return {};
    const asked = { ledger: desk.ledger, reference, customer: desk.operates ? customer : undefined };
    const { bookings = [] } = await call("ListBookings", asked);
    return bookings.length === 1 ? call("GetBooking", { ...asked, customer: bookings[0].customer }) : { bookings };
  }

  function show({ booking, history = [], bookings }, { currency = "" }) {
    if (events) events.show(booking);
    redraw(summary, booking ? overview(desk, booking, currency) : matches(desk, reference, bookings));
    redraw(details, booking && [legsCard(desk, booking), historyCard(desk, history, events)]);
  }

  const columns = element("div.columns", details, events && events.root);
  return { root: element("div.booking", search, summary, columns), load, show, firstField: awaitsTyping && box };
}

function matches(desk, reference, bookings) {
  if (!bookings) return element("p.note", t("Type or scan a booking's whole reference."));
  if (!bookings.length) return element("p.card.calm", t("No booking has the reference “{0}”.", reference));
  const columns = [...parts.bookingColumns(desk), textColumn(t("Status"), stateBadge)];
  return parts.card(
    "matches",
    t("Several customers use this reference"),
    parts.listing(columns, bookings, parts.bookingKey),
  );
}

function stateBadge(booking) {
  if (booking.lost) return badge("bad", t("lost"));
  if (booking.deliveredByOtherMeans) return badge("seen", t("delivered by other means"));
  const badges = {
    HELD: () => badge("plain", t("held until {0}", time(booking.expireTime))),
    BOOKED: () => (booking.received ? badge("seen", t("received")) : badge("plain", t("booked"))),
    LOADED: () => (booking.presumed ? badge("presumed", t("presumed loaded")) : badge("seen", t("loaded"))),
    DELIVERED: () => (booking.presumed ? badge("presumed", t("presumed delivered")) : badge("seen", t("delivered"))),
    CANCELLED: () => badge("plain", t("cancelled")),
    STRANDED: () => parts.strandedBadge(booking.strandedAt),
  };
  return badges[after("STATE", booking.state)]();
}

function overview(desk, booking, currency) {
  const { shipment, lastSeen, lateness } = booking;
  const facts = [
    parts.journey(shipment),
    parts.kg(shipment.weightKg),
    shipment.pieces > 1 && t("{0} pieces", whole(shipment.pieces)),
    shipment.product,
    desk.otherCustomer(booking) && t("Customer: {0}", booking.customer),
  ];
  const arrival = metric(t("Arrives"), time(booking.arrival), booking.arrival && parts.delayText(lateness));
  if (lateness) arrival.classList.add("warn");
  const figures = [
    metric(t("Promised"), time(booking.promised), t("Ready {0}, due {1}", time(shipment.ready), time(shipment.due))),
    arrival,
    metric(t("Last seen"), time(lastSeen?.time), lastSeen ? lastSeen.station : t("Never scanned")),
    metric(withUnit(t("Owed"), currency), money(booking.bill?.amount ?? 0), billText(booking)),
  ];
  const heading = element("div.heading", element("h2", booking.reference), stateBadge(booking));
  return [heading, element("p.facts", parts.series(facts, " · ")), element("div.figures", figures)];
}

/** What the amount is made of. */
function billText({ bill: { charge, fee, delayPenalty } = {} }) {
  const items = [
    charge && t("Charge: {0}", money(charge)),
    fee && t("Cancellation fee: {0}", money(fee)),
    delayPenalty && t("{0}: {1}", t("Delay penalty"), money(-delayPenalty)),
  ];
  return items.map((item) => item && element("div", item));
}

function legsCard(desk, booking) {
  const { legs = [], progress = [], strandedAt, slack } = booking;
  const evidence = (value) =>
    ({ SEEN: badge("seen", t("seen")), PRESUMED: badge("presumed", t("presumed")) })[after("EVIDENCE", value)];
  const end = (station, instant, known) => [
    element("strong", time(instant)),
    " ",
    parts.stationLink(desk, station),
    " ",
    evidence(known),
  ];
  const columns = [
    textColumn(t("Train"), (place) => parts.runLink(desk, legs[place])),
    textColumn(t("Loading"), (place) => end(legs[place].fromStation, legs[place].departure, progress[place]?.loading)),
    textColumn(t("Unloading"), (place) => end(legs[place].toStation, legs[place].arrival, progress[place]?.unloading)),
  ];
  return parts.card(
    "legs",
    t("Itinerary"),
    legs.length > 0
      ? parts.listing(columns, range(0, legs.length), (place) => place)
      : !strandedAt && element("p.note", t("None")),
    strandedAt && parts.warning(t("No train can take it on from {0}.", strandedAt)),
    slack && element("p.note", t("Tightest transfer: {0}.", parts.slackText(booking))),
  );
}

function historyCard(desk, history, events) {
  const standing = history.findLast(({ event }) => event && !event.undone && after("KIND", event.kind) !== "UNDO");
  const wayOf = ({ legs, arrival, strandedAt }) => JSON.stringify([legs, arrival, strandedAt]);
  const line = (entry, place) => {
    const { event, legs, arrival, strandedAt } = entry;
    const what = event ? EVENTS[after("KIND", event.kind)] : CHANGES[after("KIND", entry.change)];
    const remarks = [event?.station, event?.recordedBy && t("by {0}", event.recordedBy), event?.note];
    const isNewWay = (legs || strandedAt) && wayOf(entry) !== wayOf(history[place - 1] ?? {});
    const ending = strandedAt ? t("stranded at {0}", strandedAt) : t("arrives {0}", time(arrival));
    const text = element(
      "div",
      parts.series([element(event?.undone ? "s" : "strong", what), ...remarks], " · "),
      isNewWay && element("small", legs && [parts.trainsOf(desk, legs), " · "], ending),
    );
    const undo = events && entry === standing && button(t("Undo"), () => events.undo(entry.version));
    return keyed(element("li", element("span.when", time(event?.time ?? entry.updateTime)), text, undo), entry.version);
  };
  return parts.card("history", t("History"), element("ol", history.map(line).reverse()));
}
