// Opening the desk: who the user is, which ledger and view the address names, and keeping that view fresh.
//
// A view is a function of an Access and the address's choices. It gives:
//   root        its element, which is made once, so that a refresh leaves its fields alone
//   load        reads what it shows
//   show        takes that, and GetLedger's answer if the user may have it
//   runLimit    optionally, how many reported runs it needs in that answer
//   firstField  optionally, the field that gets the focus

import { Access } from "./access.js";
import { go, keepInAddress, readAddress } from "./address.js";
import { CallError, call, token } from "./api.js";
import { dateAndTime, ledgerNow, ledgerZone, setClock } from "./clock.js";
import { clearNotices, noteFailure, noteRefresh } from "./notices.js";
import * as parts from "./parts.js";
import { keyed, redraw } from "./redraw.js";
import { Updates } from "./updates.js";
import { bookingView } from "./views/booking.js";
import { disruptionView } from "./views/disruption.js";
import { nowView } from "./views/now.js";
import { stationView } from "./views/station.js";

const VIEWS = {
  now: { title: t("Now"), make: nowView },
  booking: { title: t("Booking"), make: bookingView },
  station: { title: t("Station"), make: stationView },
  disruption: { title: t("Disruption"), make: disruptionView },
};
const DEFAULT_LEDGER = "default";

const updates = new Updates(refresh);
/** The server says so in the page, which spares it a call that it would refuse. */
let needsToken = document.body.dataset.tokens === "yes";
/** GetCaller's answer, the names of the ledgers if the user may list them, and what is on view. */
let [caller, ledgers, shown] = [null, [], null];
/** Counts the changes of address and of token. An answer from before one is dropped. */
let generation = 0;

async function refresh() {
  if (needsToken && !token.get()) return;
  const began = generation;
  try {
    await identify(began);
    if (began !== generation) return;
    const { desk, view } = (shown ??= openView());
    const asked = { ledger: desk.ledger, runLimit: view.runLimit?.() ?? 0 };
    const [ledger, data] = await Promise.all([desk.seesBookings ? call("GetLedger", asked) : {}, view.load()]);
    if (began !== generation) return;
    const clock = [ledger, data].find((answer) => answer?.timezone);
    if (clock) setClock(clock);
    view.show(data, ledger);
    if (view.root.hidden) reveal(view);
    noteRefresh(clock && dateAndTime(ledgerNow()), ledger.feeds);
    redraw(byId("subtitle"), clock && [element("strong", dateAndTime(ledgerNow())), ` ${ledgerZone()}`]);
    byId("other-ledger").hidden = true;
    updates.watch(desk.seesBookings ? desk.ledger : null);
  } catch (error) {
    if (!(error instanceof CallError)) throw error;
    if (began === generation) fail(error);
  }
  if (began === generation) markReady();
}

/** A token's rights can change while the page is open, so each refresh asks for them. */
async function identify(began) {
  const found = await call("GetCaller");
  if (JSON.stringify(found) === JSON.stringify(caller)) return;
  const listed = found.rights?.includes("operate") ? await ledgerNames() : [];
  if (began === generation) [caller, ledgers, shown] = [found, listed, null];
}

async function ledgerNames() {
  const answer = await call("ListLedgers");
  return (answer.ledgers ?? []).map(({ name }) => name);
}

function fail(error) {
  if (error.code === "unauthenticated") {
    const revoked = caller && t("Your token is no longer valid: it has been revoked.");
    return askForToken(token.get() && (revoked || t("The server does not accept this token.")));
  }
  if (error.code === "not_found") {
    // A scanner's or a customer's token cannot list the ledgers, so its user has to name one.
    byId("other-ledger").hidden = shown?.desk.operates ?? true;
    updates.watch(null);
  }
  noteFailure(error);
}

function openView() {
  const { view: asked, choices } = readAddress();
  const ledger = choices.ledger || (ledgers.includes(DEFAULT_LEDGER) ? null : ledgers[0]) || DEFAULT_LEDGER;
  const desk = new Access(caller, ledger, () => updates.now());
  const name = desk.views.includes(asked) ? asked : desk.views[0];
  if (name)
    keepInAddress(name, {
      ...(name === asked && choices),
      ledger: ledger !== DEFAULT_LEDGER || choices.ledger ? ledger : "",
    });
  const idle = {
    root: parts.warning(t("This token has no right that the desk needs: to operate, to book or to scan.")),
    load() {},
    show() {},
  };
  const view = name ? VIEWS[name].make(desk, readAddress().choices) : idle;
  showFrame(desk, name);
  clearNotices();
  // Its fields cannot be read until the ledger's time zone is known.
  fill(byId("view"), Object.assign(view.root, { hidden: true }));
  byId("waiting").hidden = false;
  return { desk, view };
}

function reveal({ root, firstField }) {
  root.hidden = false;
  scrollTo(0, 0);
  if (firstField) {
    firstField.focus();
    firstField.select();
  } else if (document.activeElement === document.body && generation > 0) {
    // The link that led here has gone, so the keyboard goes on from the new view.
    byId("view").focus({ preventScroll: true });
  }
}

/** Without a desk, it shows nothing of a user or a ledger. */
function showFrame(desk, current) {
  const tab = (name) => {
    const made = keyed(parts.linkTo(VIEWS[name].title, name), name);
    if (name === current) made.ariaCurrent = "page";
    return made;
  };
  redraw(byId("contents"), desk?.views.map(tab));
  document.title = [VIEWS[current]?.title, t("Desk"), "railexpress"].filter(Boolean).join(" · ");
  const names = desk ? [...new Set([...ledgers, desk.ledger])] : [];
  const choice = fill(
    byId("ledger"),
    names.map((name) => new Option(name, name, false, name === desk.ledger)),
  );
  choice.hidden = !names.some((name) => name !== DEFAULT_LEDGER);
  fill(byId("user"), desk && token.get() && [caller.customer, " ", link(t("Sign out"), () => askForToken())]);
  measureBar();
}

/** Forgets the token, and all that was read with it. */
function askForToken(reason) {
  sessionStorage.clear();
  [needsToken, caller, ledgers, shown] = [true, null, [], null];
  generation++;
  updates.watch(null);
  clearNotices();
  showFrame(null);
  fill(byId("subtitle"));
  byId("other-ledger").hidden = true;
  // A header can hold only such characters.
  const box = parts.input("token", { type: "password", required: true, pattern: "\\s*[!-~]+\\s*" });
  const signIn = () => {
    token.set(box.value.trim());
    updates.now();
  };
  const form = parts.form(
    "sign-in",
    signIn,
    parts.field(t("Token"), box, t("It is kept until you sign out or close this tab.")),
    parts.submit(t("Sign in")),
  );
  fill(
    byId("view"),
    parts.card(
      "door",
      t("This server needs a token"),
      reason && Object.assign(parts.warning(reason), { role: "alert" }),
      form,
    ),
  );
  box.focus();
  markReady();
}

/** The body's `data-ready` says that the address's view is drawn, or that the page has said why it is not. */
function markReady() {
  byId("waiting").hidden = true;
  document.body.dataset.ready = "yes";
}

function start() {
  translateFrame((query) => (location.search = query));
  fill(byId("title"), t("Desk"));
  const changeLedger = (ledger) => go(readAddress().view, { ledger });
  Object.assign(byId("ledger"), { ariaLabel: t("Ledger"), onchange: ({ target }) => changeLedger(target.value) });
  const ledgerField = parts.field(t("Ledger"), parts.input("ledger", { required: true }));
  fill(
    byId("other-ledger"),
    parts.form("span", ({ ledger }) => changeLedger(ledger.trim()), ledgerField, parts.submit(t("Show"))),
  );
  addEventListener("resize", measureBar);
  addEventListener("hashchange", () => {
    if (!caller) return;
    delete document.body.dataset.ready;
    generation++;
    shown = openView();
    updates.now();
  });
  if (needsToken && !token.get()) askForToken();
  else updates.now();
}

start();
