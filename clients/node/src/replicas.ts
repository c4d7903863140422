// Chooses a healthy replica for each call, since grpc-js has no health checking of its own.

import dns from "node:dns/promises";
import { setTimeout as sleep } from "node:timers/promises";

import * as grpc from "@grpc/grpc-js";

const ASK_EVERY_MS = 500;
const ANSWER_WITHIN_MS = 2000;
const TRUSTED_FOR_MS = 3000;
/** A HealthCheckResponse whose status is SERVING. */
const SERVING = Buffer.of(0x08, 0x01);

type Connect = (target: string, options: grpc.ChannelOptions) => grpc.Client;

interface Replica {
  channel: grpc.Client;
  /** When it last reported each service as healthy. */
  healthyAt: Map<string, number>;
}

/** Health is asked for only as calls are made, so an idle client sends nothing and lets its process end. */
export class Replicas {
  /** Leads to every replica. It takes the calls if there is only one, or if none is healthy. */
  readonly any: grpc.Client;
  readonly #address: string;
  readonly #connect: Connect;
  readonly #replicas = new Map<string, Replica>();
  readonly #rounds = new Map<string, { began: number; answered: Promise<unknown> }>();
  #isResolved = false;
  #isClosed = false;
  #turn = 0;

  constructor(address: string, connect: Connect) {
    this.#address = address;
    this.#connect = connect;
    this.any = connect(address, {});
  }

  /** Waits briefly for news of the replicas if none is known to be healthy. */
  async choose(service: string, deadline: number): Promise<grpc.Client> {
    const answered = this.#ask(service);
    if (!this.#healthy(service).length && (this.#replicas.size || !this.#isResolved)) {
      const patience = Math.min(ANSWER_WITHIN_MS, (deadline - Date.now()) / 2);
      await Promise.race([answered, sleep(Math.max(patience, 0), undefined, { ref: false })]);
    }
    return this.chooseNow(service);
  }

  chooseNow(service: string): grpc.Client {
    void this.#ask(service);
    const healthy = this.#healthy(service);
    return healthy[this.#turn++ % healthy.length]?.channel ?? this.any;
  }

  /** The replica gets no more calls until it reports itself as healthy again. */
  distrust(channel: grpc.Client): void {
    for (const each of this.#replicas.values()) if (each.channel === channel) each.healthyAt.clear();
  }

  close(): void {
    this.#isClosed = true;
    this.#keep([]);
    this.any.close();
  }

  #healthy(service: string): Replica[] {
    const since = Date.now() - TRUSTED_FOR_MS;
    return [...this.#replicas.values()].filter((each) => (each.healthyAt.get(service) ?? 0) > since);
  }

  /** Settles when one replica has turned out healthy, or all have answered. */
  #ask(service: string): Promise<unknown> {
    let round = this.#rounds.get(service);
    if (!round || Date.now() >= round.began + ASK_EVERY_MS) {
      const checks = () => [...this.#replicas.values()].map((each) => this.#check(each, service));
      const answered = this.#resolve().then(() => Promise.any(checks()).catch(() => {}));
      this.#rounds.set(service, (round = { began: Date.now(), answered }));
    }
    return round.answered;
  }

  /** Only a server that accepts pings knows the names with this prefix. */
  async #check({ channel, healthyAt }: Replica, service: string): Promise<void> {
    healthyAt.set(service, (await isServing(channel, `keepalive/${service}`)) ? Date.now() : 0);
    if (!healthyAt.get(service)) throw new Error("not healthy");
  }

  /** While the name cannot be resolved, the replicas stay as they were. */
  async #resolve(): Promise<void> {
    const targets = await targetsOf(this.#address).catch(() => [...this.#replicas.keys()]);
    this.#keep(targets.length > 1 && !this.#isClosed ? targets : []);
    this.#isResolved = true;
  }

  #keep(targets: string[]): void {
    for (const [target, { channel }] of this.#replicas) {
      if (!targets.includes(target) && this.#replicas.delete(target)) channel.close();
    }
    const host = hostAndPort(this.#address)?.[0];
    const named = host ? { "grpc.default_authority": this.#address, "grpc.ssl_target_name_override": host } : {};
    for (const target of targets.filter((each) => !this.#replicas.has(each))) {
      this.#replicas.set(target, { channel: this.#connect(target, named), healthyAt: new Map() });
    }
  }
}

export function isServing(channel: grpc.Client, service: string): Promise<boolean> {
  const request = Buffer.concat([Buffer.of(0x0a, service.length), Buffer.from(service)]);
  const same = (bytes: Buffer) => bytes;
  const options = { deadline: Date.now() + ANSWER_WITHIN_MS };
  return new Promise((resolve) =>
    channel.makeUnaryRequest("/grpc.health.v1.Health/Check", same, same, request, options, (_, response) =>
      resolve(response?.equals(SERVING) ?? false),
    ),
  );
}

function hostAndPort(address: string): string[] | undefined {
  return /^([^:/]+):(\d+)$/.exec(address)?.slice(1);
}

/** One for each address of a host name, or of a list such as `ipv4:10.0.0.1:50051,10.0.0.2:50051`. */
async function targetsOf(address: string): Promise<string[]> {
  const [, scheme, list] = /^(ipv[46]):(.+)$/.exec(address) ?? [];
  if (list) return list.split(",").map((each) => `${scheme}:${each}`);
  const [host, port] = hostAndPort(address) ?? [];
  const found = host ? await dns.lookup(host, { all: true }) : [];
  return found.map(({ address, family }) => (family === 6 ? `ipv6:[${address}]:${port}` : `ipv4:${address}:${port}`));
}
