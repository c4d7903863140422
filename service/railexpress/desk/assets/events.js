// Recording what was seen of a booking's freight, and taking it back.

import { write } from "./api.js";

/** Gives the answer. If it is not `unchanged`, its booking's version names the event for an undo. */
export function recordEvent(desk, { customer, reference }, kind, details) {
  const booking = { ledger: desk.ledger, customer, reference };
  return write(JSON.stringify(booking), "RecordEvent", { ...booking, kind: `EVENT_KIND_${kind}`, ...details });
}

/** It names the event, so a second tap cannot take back the one before. */
export const undoEvent = (desk, booking, undoVersion, details) =>
  recordEvent(desk, booking, "UNDO", { undoVersion, ...details });
