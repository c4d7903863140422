// What a tap on a row of a station's list records, and what the staff are told of it.
//
// A row is a `parcel`, the `stop` at which it is handled, the `kind` of event that records this, and a `key`.

import { time } from "../clock.js";
import { recordEvent, undoEvent } from "../events.js";
import * as parts from "../parts.js";

const TAPS = "railexpress taps";
/** The browser's storage is small, and a tab may stay open for weeks. */
const MOST_TAPS = 1000;

export class Scans {
  #desk;
  #station;
  #list;
  /** By the key of a row: the version that undoes a tap of this tab. They outlast a reload. */
  #taps = new Map(JSON.parse(sessionStorage.getItem(TAPS)));
  #busy = new Set();
  #failures = new Map();
  #messages = Object.assign(element("div"), { role: "alert" });
  #closing = parts.decision(t("Close"), () => this.dialog.close());
  /** For what cannot be said in a row, since that may have left the list. */
  dialog = element("dialog.card.screen", this.#messages, element("div.actions", this.#closing));

  /** The `list` can `draw` itself, and say whether it `shows` a row's key. */
  constructor(desk, station, list) {
    [this.#desk, this.#station, this.#list] = [desk, station, list];
  }

  isBusy = ({ key }) => this.#busy.has(key);
  mayUndo = ({ key, parcel }) => parcel.scanned && this.#taps.has(key);

  /** Why the row's last write failed. One that had no answer may turn out to have been made. */
  failureOf({ key, parcel }) {
    if (this.#failures.get(key)?.scanned !== parcel.scanned) this.#failures.delete(key);
    return this.#failures.get(key)?.error;
  }

  record(row) {
    this.#send(row, async () => {
      const { booking, unchanged } = await this.#recordEvent(row, row.kind);
      if (unchanged) return;
      this.#taps.set(row.key, booking.version);
      this.#saveTaps();
    });
  }

  undo(row, version = this.#taps.get(row.key)) {
    this.#send(row, async () => {
      await this.#undoEvent(row, version);
      this.#taps.delete(row.key);
      this.#saveTaps();
    });
  }

  /** It reroutes the freight, so it asks first. */
  askIfMissed(row) {
    const record = async () => {
      // The dialog stays open, so that a second tap cannot land on another row.
      fill(this.#messages, element("p.note", t("Working it out…")));
      this.#closing.focus();
      if (!this.#list.shows(row.key)) return this.#tell(row, parts.warning(t("It has just left this list.")));
      const { booking, unchanged } = await this.#recordEvent(row, "MISSED_LOADING");
      const undo = () => {
        this.dialog.close();
        this.undo(row, booking.version);
      };
      const outcome = wayOn(booking, row.parcel.leg);
      if (!unchanged) outcome.append(" ", parts.decision(t("Undo"), undo, "button.link"));
      this.#tell(row, outcome);
    };
    this.#tell(
      row,
      element("p", t("Has {0} left it behind? It will then be rerouted from here.", row.stop.train)),
      parts.decision(t("Yes, reroute it"), () => this.#send(row, record), "button.primary"),
    );
  }

  #saveTaps = () => sessionStorage.setItem(TAPS, JSON.stringify([...this.#taps].slice(-MOST_TAPS)));
  /** It names the train, so that a tap does not count after a rerouting which the list has not yet shown. */
  #recordEvent = ({ parcel, stop: { train, serviceDate } }, kind) =>
    recordEvent(this.#desk, parcel, kind, { leg: parcel.leg, train, serviceDate, station: this.#station });
  #undoEvent = ({ parcel }, version) => undoEvent(this.#desk, parcel, version, { station: this.#station });

  async #send(row, send) {
    const { key, parcel } = row;
    if (this.#busy.has(key)) return;
    this.#busy.add(key);
    this.#failures.delete(key);
    this.#list.draw();
    const error = await send().then(
      () => null,
      (error) => error,
    );
    await this.#desk.refresh();
    if (error && (this.dialog.open || !this.#list.shows(key))) this.#tell(row, parts.failure(error));
    else if (error) this.#failures.set(key, { error, scanned: parcel.scanned });
    this.#busy.delete(key);
    this.#list.draw();
  }

  /** Several taps may be under way, so it adds to what has not been closed. */
  #tell({ parcel }, ...content) {
    const unread = this.dialog.open && [...this.#messages.querySelectorAll("section")];
    fill(this.#messages, unread, element("section", element("h2", parcel.reference), content));
    if (this.dialog.isConnected && !this.dialog.open) this.dialog.showModal();
  }
}

/** What is to become of freight that has missed the loading of this leg. */
function wayOn({ legs = [], strandedAt }, number) {
  const leg = legs[number - 1];
  if (!leg) return parts.warning(t("No train can take it on from {0}.", strandedAt));
  return element(
    "p.done",
    t("It now goes on {0}, which leaves {1} at {2}.", leg.train, leg.fromStation, time(leg.departure)),
  );
}
