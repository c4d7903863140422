// A disruption: the form that states one, and the reports in force. Both lead to a preview.

import { keepInAddress } from "../address.js";
import { time, today } from "../clock.js";
import * as parts from "../parts.js";
import { keyed, redraw } from "../redraw.js";
import { Preview } from "./preview.js";

const { field, input, runKey } = parts;

/** What each kind of disruption is called, and the fields that it takes. */
const KINDS = {
  delay: { label: t("Delay a train"), fields: ["train", "date", "stop", "minutes"] },
  cancel: { label: t("Cancel a train"), fields: ["train", "date", "stop"] },
  limit: { label: t("Limit a train"), fields: ["train", "date", "stop", "kg"] },
  close: { label: t("Close a station"), fields: ["station", "from", "until"] },
};

/** A proposal is a method, its request, and a sentence that says the same. */
function runProposal({ kind, train, date, stop, minutes, kg }) {
  [train, stop] = [train.trim(), stop.trim()];
  const named = [train, date, stop || t("its next stop")];
  const [change, sentence] = {
    delay: [
      { delay: `${60 * minutes}s` },
      t("{0} of {1} runs {3} from {2}.", ...named, parts.delayText(`${60 * minutes}s`)),
    ],
    cancel: [{ cancelled: true }, t("{0} of {1} is cancelled from {2}.", ...named)],
    limit: [{ capacityKg: Number(kg) }, t("{0} of {1} takes at most {3} from {2}.", ...named, parts.kg(Number(kg)))],
  }[kind];
  const disruption = { train, serviceDate: date, fromStation: stop, ...change };
  return { method: "ReportDisruption", request: { disruption, merge: true }, sentence };
}

function closureProposal({ station, from, until }) {
  const disruption = { station: station.trim(), fromTime: from, untilTime: until, closed: true };
  const sentence = t("{0} is closed from {1} to {2}.", disruption.station, from ? time(from) : t("now"), time(until));
  return { method: "ReportStationDisruption", request: { disruption }, sentence };
}

/** The dispatcher's reports, each with the proposal that withdraws it. Those of runs that have ended are left out. */
function reportsInForce(desk, { disruptions = [], stationDisruptions = [], reportedRuns = {} }) {
  const statuses = new Map(reportedRuns.runs?.map((run) => [runKey(run), run]));
  const ofRun = ([key, updates]) => {
    const { train, serviceDate } = updates[0];
    const delay = statuses.get(key)?.dispatcherDelay;
    const limit = (each) => t("at most {0} from {1}", parts.kg(each.capacityKg), each.fromStation);
    const states = [
      updates[0].times && (delay ? parts.delayText(delay) : t("other times")),
      ...updates.map((each) => "capacityKg" in each && limit(each)),
      ...updates.map((each) => each.cancelled && t("cancelled from {0}", each.fromStation)),
    ];
    return {
      key,
      name: parts.runLink(desk, updates[0]),
      state: states.filter(Boolean).join("; ") || t("on time"),
      method: "ReportDisruption",
      request: { disruption: { train, serviceDate }, withdraw: true },
      sentence: t("Every report on {0} of {1} is withdrawn.", train, serviceDate),
    };
  };
  const ofStation = (disruption) => ({
    key: [disruption.station, disruption.closed, disruption.untilTime],
    name: parts.stationLink(desk, disruption.station),
    state: parts.stationState(disruption),
    method: "ReportStationDisruption",
    request: { disruption, withdraw: true },
    sentence: t("This report on {0} is withdrawn: {1}.", disruption.station, parts.stationState(disruption)),
  });
  const runs = [...grouped(disruptions, runKey)].filter(([key]) => !statuses.get(key)?.ended);
  return [...stationDisruptions.map(ofStation), ...runs.map(ofRun)];
}

export function disruptionView(desk, choices) {
  const [preview, inForce] = [new Preview(desk), element("div")];
  const controls = {
    train: input("train", { required: true }),
    date: input("date", { type: "date", required: true }),
    stop: input("stop", { placeholder: t("its next stop") }),
    minutes: input("minutes", { type: "number", required: true }),
    kg: input("kg", { type: "number", required: true, min: 0, step: "any" }),
    station: input("station", { required: true }),
    from: input("from", { type: "datetime-local" }),
    until: input("until", { type: "datetime-local", required: true }),
  };
  for (const [name, control] of Object.entries(controls)) control.value = choices[name] ?? "";

  const propose = (values) => preview.open(values.kind === "close" ? closureProposal(values) : runProposal(values));
  const chosen = Object.hasOwn(KINDS, choices.kind) ? choices.kind : "delay";
  const choice = ([value, { label }]) =>
    element("label", input("kind", { type: "radio", value, checked: value === chosen }), label);
  const form = parts.form(
    "report",
    propose,
    element("fieldset.kinds", element("legend", t("What has happened")), Object.entries(KINDS).map(choice)),
    field(t("Train"), controls.train),
    field(t("Service date"), controls.date),
    field(t("From the stop"), controls.stop),
    field(t("Minutes late"), controls.minutes),
    field(t("Capacity, kg"), controls.kg),
    field(t("Station"), controls.station),
    field(t("Closed from"), controls.from, t("If empty, now")),
    field(t("Closed until"), controls.until),
    parts.submit(t("Preview")),
    parts.stationHints(desk, controls.stop, controls.station),
  );
  const offerFields = () => {
    const { fields } = KINDS[form.elements.kind.value];
    for (const [name, control] of Object.entries(controls)) parts.offer(control, fields.includes(name));
  };
  offerFields();
  form.oninput = () => {
    offerFields();
    preview.close();
    keepInAddress("disruption", Object.fromEntries(new FormData(form)));
  };

  function show(_, ledger) {
    if (!inForce.hasChildNodes()) controls.date.value ||= today();
    const reports = reportsInForce(desk, ledger);
    const line = (each) =>
      keyed(
        element(
          "div.line",
          element("p", each.name, element("small", each.state)),
          button(t("Withdraw"), () => preview.open(each)),
        ),
        each.key,
      );
    redraw(inForce, reports.length ? reports.map(line) : element("p.note", t("None")));
  }

  const cards = [
    parts.card("new.screen", t("Report a disruption"), form),
    preview.root,
    parts.card("in-force", t("Reports in force"), inForce),
  ];
  return { root: element("div.disruption", cards), show, load: () => null, runLimit: () => 10_000 };
}
