// What a caller may do in a ledger. The server enforces it, and the page only leaves out what would be refused.

import { call } from "./api.js";

/** A view gets this as its `desk`. `refresh` reads the ledger again and shows it. */
export class Access {
  #stations;
  #customer;
  #catalog = null;

  constructor({ customer, rights = [], stations = [] }, ledger, refresh) {
    Object.assign(this, { ledger, refresh, operates: rights.includes("operate") });
    this.#customer = customer;
    this.seesBookings = this.operates || rights.includes("book");
    this.#stations = rights.includes("scan") ? stations : [];
    this.onlyStation = !this.operates && this.#stations.length === 1 ? this.#stations[0] : null;
  }

  /** The names of the views, with the first to be shown first. */
  get views() {
    const lists = this.operates || this.#stations.length > 0;
    const allowed = { now: this.seesBookings, booking: this.seesBookings, station: lists, disruption: this.operates };
    return Object.keys(allowed).filter((view) => allowed[view]);
  }

  /** The customer of a booking or a parcel, unless that is the user. */
  otherCustomer({ customer }) {
    return customer === this.#customer ? "" : customer;
  }

  mayList(station) {
    return this.operates || this.#stations.includes(station);
  }

  async stationNames() {
    if (this.operates) this.#catalog ??= await call("GetCatalog", { ledger: this.ledger });
    return (this.operates ? (this.#catalog.stations ?? []) : this.#stations).toSorted(byName);
  }
}
