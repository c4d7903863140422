// Whom a report would move or strand, by a dry run, and then the report itself.

import { call, isOpen, write } from "../api.js";
import { minutesOf, time } from "../clock.js";
import * as parts from "../parts.js";

const MOST_ROWS = 200;

/** The worst comes first. */
const EFFECTS = ["STRANDED", "REROUTED", "RETIMED"];

function effectOf({ booking }) {
  if (booking.strandedAt) return "STRANDED";
  return parts.after("KIND", booking.lastChange) === "RETIMED" ? "RETIMED" : "REROUTED";
}

/** Two answers with the same text here treat every booking alike. */
function outline({ differences = [] }) {
  const line = ({ booking }) => JSON.stringify([parts.bookingKey(booking), booking.legs, booking.strandedAt]);
  return differences.map(line).sort().join();
}

export class Preview {
  #desk;
  /** The proposal on view. An answer for any other comes too late, and is dropped. */
  #proposal = null;
  #isApplying = false;
  root = Object.assign(element("section.card.preview"), { tabIndex: -1 });

  constructor(desk) {
    this.#desk = desk;
    this.close();
  }

  close() {
    if (this.#isApplying) return;
    this.#proposal = null;
    fill(
      this.root,
      element("h2", t("Preview")),
      element("p.note", t("A preview shows whom a report would move or strand. Nothing changes until you apply it.")),
    );
  }

  #say(...content) {
    fill(this.root, content).focus({ preventScroll: true });
    this.root.scrollIntoView({ block: "nearest" });
  }

  async open({ method, request, sentence }) {
    if (this.#isApplying) return;
    const proposal = (this.#proposal = { method, sentence, request: { ledger: this.#desk.ledger, ...request } });
    fill(this.root, element("h2", t("Preview")), element("p.note", t("Working it out…")));
    try {
      const answer = await this.#dryRun(proposal);
      if (proposal === this.#proposal) this.#offer(proposal, answer);
    } catch (error) {
      if (proposal === this.#proposal) this.#say(element("h2", t("Preview")), parts.failure(error));
    }
  }

  #dryRun = ({ method, request }) => call(method, { ...request, dryRun: true });

  #offer(proposal, answer, notice) {
    const apply = parts.decision(t("Apply"), () => this.#apply(proposal, answer), "button.primary");
    const actions = element(
      "div.actions",
      apply,
      button(t("Discard"), () => this.close()),
    );
    const heading = element("h2", t("Preview: nothing has changed yet"));
    this.#say(heading, notice, element("p.proposal", proposal.sentence), this.#effects(answer, actions));
  }

  /** The ledger may have changed since the preview. Then the dispatcher sees the new one, and decides again. */
  async #apply(proposal, previewed) {
    if (this.#isApplying) return;
    const { method, request, sentence } = proposal;
    this.#isApplying = this.root.ariaBusy = true;
    try {
      // A write that had no answer may have been made, and a dry run would then find nothing left to do.
      const present = isOpen(proposal) ? previewed : await this.#dryRun(proposal);
      if (outline(present) !== outline(previewed)) {
        const notice = t(
          "The ledger has changed since the preview, so nothing was applied. This is what would happen now.",
        );
        return this.#offer(proposal, present, parts.warning(notice));
      }
      const answer = await write(proposal, method, request);
      const differs =
        outline(answer) !== outline(previewed) &&
        parts.warning(t("The ledger changed at the last moment, so this differs from the preview."));
      this.#say(element("h2", t("Applied")), differs, element("p.proposal.done", sentence), this.#effects(answer));
    } catch (error) {
      this.#offer(proposal, previewed, parts.failure(error));
    } finally {
      this.#isApplying = this.root.ariaBusy = false;
      this.#desk.refresh();
    }
  }

  #effects({ differences = [], warnings = [] }, actions) {
    const groups = grouped(differences, effectOf);
    const late = differences.filter(({ booking }) => booking.lateness);
    const count = (tone, label, found = []) =>
      found.length > 0 && parts.badge(tone, t("{0}: {1}", label, whole(found.length)));
    const counts = [
      count("bad", t("Stranded"), groups.get("STRANDED")),
      count("plain", t("Rerouted"), groups.get("REROUTED")),
      count("plain", t("Retimed"), groups.get("RETIMED")),
      count("warn", t("Will miss the promise"), late),
    ];
    const latestFirst = (effect) =>
      greatestFirst(groups.get(effect) ?? [], ({ booking }) => minutesOf(booking.lateness));
    const rows = EFFECTS.flatMap(latestFirst).slice(0, MOST_ROWS);
    return [
      element(
        "p.counts",
        differences.length ? joined(counts.filter(Boolean), " ") : t("No booking is moved or stranded."),
      ),
      warnings.map((text) => parts.warning(text)),
      actions,
      rows.length > 0 && parts.listing(this.#columns(), rows, ({ booking }) => parts.bookingKey(booking)),
      rows.length < differences.length &&
        element("p.note", t("These are the worst {0} of {1}.", whole(rows.length), whole(differences.length))),
    ];
  }

  #columns() {
    const effect = (difference) => {
      const { strandedAt, lateness } = difference.booking;
      if (strandedAt) return parts.strandedBadge(strandedAt);
      const what = effectOf(difference) === "RETIMED" ? t("retimed") : t("rerouted");
      return [parts.badge("plain", what), lateness && parts.badge("warn", parts.delayText(lateness))];
    };
    const way = (legs, arrival) => [
      parts.trainsOf(this.#desk, legs),
      element("small", arrival ? t("arrives {0}", time(arrival)) : t("stranded")),
    ];
    return [
      ...parts.bookingColumns(this.#desk, ({ booking }) => booking),
      textColumn(t("Effect"), effect),
      textColumn(t("Before"), (each) => way(each.previousLegs, each.previousArrival)),
      textColumn(t("After"), ({ booking }) => way(booking.legs, booking.arrival)),
    ];
  }
}
