// The part of the address after "#", which names a view and its choices, and which the browser sends to no server.

/** For "#station?name=Harbin", the view "station" and the choices { name: "Harbin" }. */
export function readAddress() {
  const [, view, query] = location.hash.match(/^#?([^?]*)\??(.*)/s);
  return { view, choices: Object.fromEntries(new URLSearchParams(query)) };
}

/** It keeps the present ledger, unless the choices name another. */
export function addressOf(view, choices = {}) {
  const given = Object.entries({ ledger: readAddress().choices.ledger, ...choices }).filter(([, value]) => value);
  return given.length ? `#${view}?${new URLSearchParams(given)}` : `#${view}`;
}

export function go(view, choices) {
  location.hash = addressOf(view, choices);
}

/** Changes the address, but neither the view nor the history's length. */
export function keepInAddress(view, choices) {
  history.replaceState(null, "", addressOf(view, choices));
}
