// Makes the call that each line of the input names, and prints the number of its status code.
import { createInterface } from "node:readline";
import { Client } from "railexpress-client";
import { Bookings } from "railexpress-client/v1/bookings_pb";
import { Planner } from "railexpress-client/v1/planner_pb";

const client = new Client(`ipv4:${process.argv[2]}`, { retries: Number(process.argv[3]) });
const calls = {
  Solve: () => client.call(Planner.method.solve, { validateOnly: true }),
  GetLedger: () => client.call(Bookings.method.getLedger, {}),
  SolveStream() {
    const stream = client.solveStream();
    stream.write({ action: { case: "solve", value: { validateOnly: true } } });
    return stream.toArray();
  },
};
for await (const line of createInterface(process.stdin)) {
  console.log(await calls[line]().then(() => 0, (error) => error.code));
}
client.close();
