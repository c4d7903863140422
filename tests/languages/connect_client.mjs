// Calls the server with Connect's own client, in JSON and in binary, and prints what it saw as JSON.
import { readFileSync } from "node:fs";
import { fromJson } from "@bufbuild/protobuf";
import { Code, ConnectError, createClient } from "@connectrpc/connect";
import { createConnectTransport } from "@connectrpc/connect-web";
import { Bookings } from "railexpress-client/v1/bookings_pb";
import { Planner, SolveRequestSchema } from "railexpress-client/v1/planner_pb";
import { BadRequestSchema } from "./dist/gen/details_pb.js";

const example = JSON.parse(readFileSync("../example.json", "utf8"));
const day = new Date(Date.now() + 86400e3).toISOString().slice(0, 10);
example.network.rules.first_day = day;
for (const shipment of example.shipments) shipment.ready = `${day}T06:00:00Z`;
const solve = fromJson(SolveRequestSchema, example);

const options = { headers: { authorization: `Bearer ${process.env.RAILEXPRESS_TOKEN}` }, timeoutMs: 120e3 };
const failure = (call) => call.then(() => undefined, ConnectError.from);

async function tour(useBinaryFormat) {
  const transport = createConnectTransport({ baseUrl: process.env.RAILEXPRESS_URL, useBinaryFormat });
  const bookings = createClient(Bookings, transport);
  const ledger = `connect ${useBinaryFormat}`;
  const shipment = solve.shipments[0];

  const { result } = await createClient(Planner, transport).solve(solve, options);
  await bookings.publishTimetable({ ledger, networkSource: solve.networkSource }, options);
  const [{ legs }] = (await bookings.quote({ ledger, shipment }, options)).offers;

  let watched;
  for await (const { changes } of bookings.watchChanges({ ledger }, options)) {
    if (changes.length) {
      watched = changes[0].booking.legs.map((leg) => leg.train);
      break;
    }
    await bookings.book({ ledger, orders: [{ shipment, legs }] }, options);
  }

  const invalid = await failure(bookings.quote({ ledger, shipment: { ...shipment, weightKg: -1 } }, options));
  const unknown = bookings.watchChanges({ ledger: "none" }, options)[Symbol.asyncIterator]().next();
  const errors = [invalid, await failure(unknown), await failure(bookings.getLedger({ ledger }))];
  return {
    profit: result.value.totals.profit,
    watched,
    field: invalid.findDetails(BadRequestSchema)[0].fieldViolations[0].field,
    codes: errors.map((error) => Code[error.code]),
    haveIds: errors.every((error) => error.metadata.has("x-request-id")),
  };
}

console.log(JSON.stringify([await tour(false), await tour(true)]));
process.exit();
