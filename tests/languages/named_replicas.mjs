// Calls a name whose first address has no server, prints each name that it looked up, and closes nothing.
import dns from "node:dns/promises";
import { Client } from "railexpress-client";
import { Planner } from "railexpress-client/v1/planner_pb";

const { RAILEXPRESS_SERVER: address, RAILEXPRESS_TOKEN: token, RAILEXPRESS_CA: ca } = process.env;
for (const name of ["grpc_proxy", "https_proxy", "http_proxy"]) delete process.env[name];
const names = new Set();
dns.lookup = async (name) => names.add(name) && ["127.0.0.2", "127.0.0.1"].map((address) => ({ address, family: 4 }));

const client = new Client(address.replace("127.0.0.1", "server"), { token, tls: { ca }, retries: 0 });
for (let calls = 0; calls < 4; calls++) await client.call(Planner.method.solve, { validateOnly: true });
console.log(...names);
