// What the page says of itself: that the server is away, or that the data or a live feed is old.

import { feedAge, isOld } from "./feeds.js";
import { warning } from "./parts.js";
import { redraw } from "./redraw.js";

/** The page refreshes at least twice in this time. */
const OLD_MS = 45_000;

/** The last refresh that succeeded: when it was by the browser's clock and by the ledger's, and the feeds it found. */
let last = null;
/** Why the last refresh failed, if it did. */
let failure = null;

export function noteRefresh(ledgerTime, feeds = []) {
  [last, failure] = [{ at: Date.now(), ledgerTime, feeds }, null];
  showNotices();
}

export function noteFailure(error) {
  failure = error;
  showNotices();
}

export function clearNotices() {
  [last, failure] = [null, null];
  showNotices();
}

function failureText() {
  if (!failure.isUnanswered) return t("The server refused this: {0}", failure.message);
  if (failure.message) return t("The server is away ({0}). The desk keeps trying.", failure.message);
  return t("The server is away. The desk keeps trying.");
}

function showNotices() {
  const age = last ? Date.now() - last.at : 0;
  const isStale = last !== null && (failure !== null || age > OLD_MS);
  const since = last?.ledgerTime ? t("What you see is from {0}, and may be out of date.", last.ledgerTime) : "";
  const oldFeed = (feed) =>
    warning(t("The live feed “{0}” is {1} old, so the trains' times may be wrong.", feed.source, feedAge(feed)));
  redraw(
    byId("notices"),
    failure || isStale ? warning(failure && failureText(), " ", since) : last?.feeds.filter(isOld).map(oldFeed),
  );
  byId("view").classList.toggle("stale", isStale);
}

setInterval(showNotices, 5000);
