// Now: what is stranded, late or at risk, the trains that are late or cancelled, and the live feed's age.

import { keepInAddress } from "../address.js";
import { call } from "../api.js";
import { minutesOf, secondsOf, time } from "../clock.js";
import { feedAge, isOld } from "../feeds.js";
import * as parts from "../parts.js";
import { redraw } from "../redraw.js";

const [FEW, MANY] = [10, 500];

export function nowView(desk, choices) {
  const root = element("div");
  const limits = { bookings: choices.bookings ? MANY : FEW, trains: choices.trains ? MANY : FEW };

  /** Says that a list is cut short, and offers the long one. */
  function rest(list, shown, count) {
    const lengthen = () => {
      limits[list] = MANY;
      keepInAddress("now", (choices = { ...choices, [list]: "more" }));
      desk.refresh();
    };
    const text = t("These are the worst {0} of {1}.", whole(shown), whole(count));
    return shown < count && element("p.note", text, " ", limits[list] < MANY && link(t("Show more"), lengthen));
  }

  function group(name, title, { count = 0, bookings = [] }, trouble) {
    const columns = [
      ...parts.bookingColumns(desk),
      textColumn(t("What is wrong"), trouble),
      textColumn(t("Trains"), ({ legs }) => parts.trainsOf(desk, legs)),
      textColumn(t("Promised"), ({ promised }) => time(promised)),
      textColumn(t("Arrives"), ({ arrival }) => arrival && time(arrival)),
    ];
    const table = parts.listing(columns, bookings, parts.bookingKey);
    return count > 0 && parts.card(`risks.${name}`, title, table, rest("bookings", bookings.length, count));
  }

  function trains({ runs = [], late = 0, cancelled = 0 }) {
    const current = runs.filter(
      (run) => !run.ended && (run.cancelled || minutesOf(run.delay) > 0 || "capacityKg" in run),
    );
    const columns = [
      textColumn(t("Train"), (run) => parts.runLink(desk, run)),
      textColumn(t("Status"), runState),
      figureColumn(t("Bookings"), (run) => whole(run.bookings ?? 0)),
    ];
    const content = current.length
      ? parts.listing(columns, current, parts.runKey)
      : element("p.note", t("No train is reported late or cancelled."));
    return parts.card(
      "trains",
      t("Late and cancelled trains"),
      content,
      rest("trains", current.length, late + cancelled),
    );
  }

  function stations(reports) {
    const line = (each) =>
      element("p", parts.stationLink(desk, each.station), element("small", parts.stationState(each)));
    return reports.length > 0 && parts.card("stations", t("Disrupted stations"), reports.map(line));
  }

  function show(risks, { reportedRuns = {}, stationDisruptions = [], feeds = [] }) {
    const { stranded = {}, late = {}, atRisk = {} } = risks;
    const groups = [
      group("stranded", t("Stranded"), stranded, (each) => parts.strandedBadge(each.strandedAt)),
      group("overdue", t("Late"), late, (each) => parts.badge("warn", parts.delayText(each.lateness))),
      group("at-risk", t("At risk"), atRisk, (each) => parts.badge("plain", parts.slackText(each))),
    ];
    const calm = element("p.card.calm", t("Nothing is stranded, late or at risk."));
    const slack = duration(minutesOf(risks.slackBelow));
    const figures = [
      count(t("Stranded"), stranded.count, t("No train can take them on"), "bad"),
      count(t("Late"), late.count, t("Will miss the promise"), "warn"),
      count(t("At risk"), atRisk.count, t("Under {0} to spare at a transfer", slack)),
      desk.operates && trainsFigure(reportedRuns),
      desk.operates && feedFigure(feeds),
    ];
    const side = desk.operates && element("div.side", trains(reportedRuns), stations(stationDisruptions));
    const lists = element("div.wide", groups.some(Boolean) ? groups : calm);
    redraw(root, element("div.figures.counts", figures), element("div.columns", lists, side));
  }

  return {
    root,
    show,
    load: () => call("GetRisks", { ledger: desk.ledger, limit: limits.bookings }),
    runLimit: () => limits.trains,
  };
}

function count(label, value = 0, remark, tone) {
  const made = metric(label, whole(value), remark);
  if (value && tone) made.classList.add(tone);
  return made;
}

function trainsFigure({ late = 0, cancelled = 0 }) {
  return count(t("Disrupted trains"), late + cancelled, t("{0} late, {1} cancelled", whole(late), whole(cancelled)));
}

function runState(run) {
  const source =
    run.dispatcherDelay === run.delay
      ? t("at {0}, as reported", run.station)
      : t("at {0}, by the live feed", run.station);
  return [
    run.cancelled && parts.badge("bad", t("cancelled from {0}", run.cancelledFrom)),
    "capacityKg" in run && parts.badge("plain", t("at most {0}", parts.kg(run.capacityKg))),
    !run.cancelled &&
      minutesOf(run.delay) > 0 && [parts.badge("warn", parts.delayText(run.delay)), element("small", source)],
  ];
}

/** Of several feeds, it shows the oldest. */
function feedFigure(feeds) {
  const [feed] = greatestFirst(feeds, (each) => secondsOf(each.age));
  if (!feed) return metric(t("Live feed"), t("None"), t("Delays are reported by hand"));
  const matched = t("{0} of {1} trips matched", whole(feed.matched ?? 0), whole(feed.trips ?? 0));
  const made = metric(
    t("Live feed"),
    t("{0} old", feedAge(feed)),
    feeds.length > 1 ? parts.series([feed.source, matched], ": ") : matched,
  );
  if (isOld(feed)) made.classList.add("bad");
  return made;
}
