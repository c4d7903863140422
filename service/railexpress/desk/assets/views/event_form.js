// The form with which an operator records an event of a booking.

import { recordEvent, undoEvent } from "../events.js";
import * as parts from "../parts.js";
import { keyed, redraw } from "../redraw.js";

const { field, input } = parts;

export const EVENTS = {
  RECEIVED: t("Received"),
  LOADED: t("Loaded"),
  UNLOADED: t("Unloaded"),
  DELIVERED: t("Delivered to the consignee"),
  MISSED_LOADING: t("Missed its loading"),
  FOUND: t("Found at a station"),
  DELIVERED_BY_OTHER_MEANS: t("Delivered by other means"),
  NO_SHOW: t("Never handed in"),
  LOST: t("Lost"),
  UNDO: t("An event was undone"),
};
const OF_A_LEG = ["LOADED", "UNLOADED", "MISSED_LOADING"];

export class EventForm {
  #desk;
  #booking = null;
  #isSending = false;
  #kind = Object.assign(element("select"), { name: "kind", required: true });
  #leg = Object.assign(element("select"), { name: "leg", required: true });
  #station = input("station", { required: true });
  #outcome = parts.outcomeHolder();
  #form;

  constructor(desk) {
    this.#desk = desk;
    const kinds = Object.entries(EVENTS).filter(([kind]) => kind !== "UNDO");
    fill(
      this.#kind,
      new Option(t("Choose…"), ""),
      kinds.map(([kind, label]) => new Option(label, kind)),
    );
    this.#kind.onchange = () => this.#offerFields();
    this.#form = parts.form(
      "event",
      (values) => this.#record(values),
      field(t("What has happened"), this.#kind),
      field(t("Leg"), this.#leg),
      field(t("Station"), this.#station),
      field(t("Time"), input("time", { type: "datetime-local" }), t("If empty, now")),
      field(t("Note"), input("note", { maxLength: 256 })),
      parts.submit(t("Record")),
      parts.stationHints(desk, this.#station),
    );
    this.root = parts.card("side.screen", t("Record an event"), this.#form, this.#outcome);
    this.#offerFields();
    this.show(null);
  }

  show(booking) {
    this.#booking = booking;
    this.root.hidden = !booking;
    const option = ({ train, fromStation, toStation }, place) => {
      const label = t("{0} from {1} to {2}", train, fromStation, toStation);
      return keyed(new Option(label, place + 1), label);
    };
    // Of several legs none is chosen beforehand, also after a rerouting, so that no event goes to one by chance.
    const legs = booking?.legs ?? [];
    redraw(this.#leg, legs.length !== 1 && new Option(t("Choose…"), ""), legs.map(option));
  }

  undo(version) {
    this.#send(() => undoEvent(this.#desk, this.#booking, version), t("The event is undone."));
  }

  #offerFields() {
    parts.offer(this.#leg, OF_A_LEG.includes(this.#kind.value));
    parts.offer(this.#station, this.#kind.value === "FOUND");
  }

  #record({ kind, leg, station, time, note }) {
    const details = { leg: leg && Number(leg), station: station?.trim(), time, note };
    const record = async () => {
      const answer = await recordEvent(this.#desk, this.#booking, kind, details);
      this.#form.reset();
      this.#offerFields();
      return answer;
    };
    this.#send(record, t("Recorded: {0}. The history can undo it.", EVENTS[kind]));
  }

  async #send(send, success) {
    if (this.#isSending) return;
    this.#isSending = this.root.ariaBusy = true;
    try {
      const { unchanged, rescued } = await send();
      const freed = rescued && t("Stranded bookings that got its room: {0}", whole(rescued.length));
      fill(
        this.#outcome,
        element("p.done", unchanged ? t("That was known already, so nothing was recorded.") : success),
        freed && element("p", freed),
      );
    } catch (error) {
      fill(this.#outcome, parts.failure(error));
    }
    await this.#desk.refresh();
    this.#isSending = this.root.ariaBusy = false;
    this.#outcome.scrollIntoView({ block: "nearest" });
  }
}
