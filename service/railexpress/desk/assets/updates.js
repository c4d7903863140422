// When the page reads the ledger again.

import { CallError, changes } from "./api.js";

/** Changes that come within this time of each other make one refresh. */
const GATHER_MS = 300;
/** In a ledger that never rests, changes refresh the page no more often than this. */
const REST_MS = 2000;
/** The passing of time is no change, so even a page that watches the ledger needs a timer. */
const WATCHED_MS = 20_000;
const UNWATCHED_MS = 5000;

const wait = (ms) => new Promise((resume) => setTimeout(resume, ms));

/**
 * A browser has six connections to a server for all of its windows, and a stream holds one. So one window watches, and
 * the others go by their timers until their turn comes. A page that came over plain HTTP from another machine has no locks.
 */
function inTurn(stop, watch) {
  const watching = navigator.locks?.request("railexpress changes", { signal: stop }, watch) ?? watch();
  watching.catch((error) => stop.aborted || reportError(error));
}

/** Runs `refresh` after changes and on a timer, one run at a time. A hidden tab rests, and holds no connection. */
export class Updates {
  #refresh;
  #running = Promise.resolve();
  #queued = null;
  #timer = null;
  #gathering = null;
  #lastByChange = -Infinity;
  #ledger = null;
  #watch = null;
  #isWatching = false;

  constructor(refresh) {
    this.#refresh = refresh;
    document.addEventListener("visibilitychange", () => {
      this.#restartWatch();
      if (!document.hidden) this.now();
    });
  }

  /** Resolves once the page shows what the ledger held at this call, or has said why it cannot. */
  now() {
    const run = async () => {
      this.#queued = null;
      clearTimeout(this.#timer);
      await this.#refresh().catch(reportError);
      this.#setTimer();
    };
    return (this.#queued ??= this.#running = this.#running.then(run));
  }

  /** Follows this ledger's changes, or with null only the timer. */
  watch(ledger) {
    if (ledger === this.#ledger) return;
    this.#ledger = ledger;
    this.#restartWatch();
  }

  #setTimer() {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => document.hidden || this.now(), this.#isWatching ? WATCHED_MS : UNWATCHED_MS);
  }

  #soon() {
    const delay = Math.max(GATHER_MS, this.#lastByChange + REST_MS - performance.now());
    this.#gathering ??= setTimeout(() => {
      [this.#gathering, this.#lastByChange] = [null, performance.now()];
      this.now();
    }, delay);
  }

  #restartWatch() {
    this.#watch?.abort();
    this.#isWatching = false;
    this.#watch = this.#ledger === null || document.hidden ? null : new AbortController();
    const stop = this.#watch?.signal;
    if (stop) inTurn(stop, () => this.#follow(this.#ledger, stop));
  }

  /** The stream only says when to read. A new one starts from now, so its first message also calls for a refresh. */
  async #follow(ledger, stop) {
    while (!stop.aborted) {
      try {
        let revision = null;
        for await (const message of changes(ledger, stop)) {
          const { changes: made, caughtUp, ledgerRevision = "" } = message;
          if (made || ledgerRevision !== revision) this.#soon();
          [revision, this.#isWatching] = [ledgerRevision, true];
          // Reading the rest of a backlog would tell nothing more.
          if (!caughtUp) break;
        }
        await wait(REST_MS);
      } catch (error) {
        if (!(error instanceof CallError)) throw error;
        if (stop.aborted) return;
        // The refresh finds out whether the server is away or the token revoked, and says so.
        if (this.#isWatching) this.now();
        this.#isWatching = false;
        await wait(UNWATCHED_MS);
      }
    }
  }
}
