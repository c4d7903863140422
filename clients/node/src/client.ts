// A connection to a railexpress server, which takes the methods of the generated services.

import type { EventEmitter } from "node:events";
import { readFileSync } from "node:fs";
import { isIPv4 } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";

import { create, fromBinary, toBinary } from "@bufbuild/protobuf";
import type { DescMessage, DescMethod, DescMethodUnary } from "@bufbuild/protobuf";
import type { MessageInitShape, MessageShape } from "@bufbuild/protobuf";
import * as grpc from "@grpc/grpc-js";

import { CallError } from "./errors.js";
import { Planner } from "./gen/railexpress/v1/planner_pb.js";
import { isServing, Replicas } from "./replicas.js";

export { CallError };

export interface Options {
  /** A bearer token. */
  token?: string;
  /** Turns TLS on. Paths of PEM files: the authorities to trust, and a client's certificate and key. */
  tls?: { ca?: string; cert?: string; key?: string };
  /** The deadline of each call, with its retries. By default 60,000. */
  timeoutMs?: number;
  /** How often a call may be repeated. By default 3. */
  retries?: number;
}

const FIRST_PAUSE_MS = 250;
const PING_MS = 5000;
const CHECK_EVERY_MS = 500;

export class Client {
  readonly #replicas: Replicas;
  readonly #metadata = new grpc.Metadata();
  readonly #timeoutMs: number;
  readonly #retries: number;
  #callsUnderWay = 0;
  #checks: NodeJS.Timeout | undefined;

  /** `address` is HOST:PORT. If the name has several addresses, calls go to the healthy replicas in turn. */
  constructor(address: string, { token, tls, timeoutMs = 60_000, retries = 3 }: Options = {}) {
    const local = isLoopback(address);
    if (token && !tls && !local) {
      throw new Error(`${address} is beyond loopback, so a token needs TLS`);
    }
    // grpc-js would refuse it too, but with the token in its message.
    if (token && /[^!-~]/.test(token)) {
      throw new Error("a token is printable ASCII, with no space or line end");
    }
    if (token) this.#metadata.set("authorization", `Bearer ${token}`);
    const read = (path?: string) => (path ? readFileSync(path) : null);
    const credentials = tls
      ? grpc.credentials.createSsl(read(tls.ca), read(tls.key), read(tls.cert))
      : grpc.credentials.createInsecure();
    const options = {
      "grpc.max_receive_message_length": -1,
      // A proxy would carry a plain token off this machine.
      "grpc.enable_http_proxy": local ? 0 : 1,
      "grpc.service_config": JSON.stringify({ loadBalancingConfig: [{ round_robin: {} }] }),
      "grpc.keepalive_time_ms": PING_MS,
      "grpc.keepalive_timeout_ms": PING_MS,
      // By default gRPC waits up to two minutes before it connects again.
      "grpc.initial_reconnect_backoff_ms": 100,
      "grpc.max_reconnect_backoff_ms": 1000,
      "grpc.dns_min_time_between_resolutions_ms": 1000,
    };
    const connect = (target: string, more: object) => new grpc.Client(target, credentials, { ...options, ...more });
    this.#replicas = new Replicas(address, connect);
    this.#timeoutMs = timeoutMs;
    this.#retries = retries;
  }

  /** Makes a call, such as `Planner.method.solve`. Rejects with a CallError. */
  async call<Request extends DescMessage, Response extends DescMessage>(
    method: DescMethodUnary<Request, Response>,
    request: MessageInitShape<Request>,
    timeoutMs = this.#timeoutMs,
  ): Promise<MessageShape<Response>> {
    const deadline = Date.now() + timeoutMs;
    const message = create(method.input, request);
    // A write that failed may have been made, so only its key makes it safe to repeat.
    const repeatable = !("idempotencyKey" in message) || message.idempotencyKey !== "";
    for (let tries = 0; ; tries++) {
      const channel = await this.#replicas.choose(healthName(method), deadline);
      try {
        return await new Promise((resolve, reject) => {
          const start = [...wire<Request, Response>(method), request, this.#metadata, { deadline }] as const;
          const call = channel.makeUnaryRequest(...start, (error, response) =>
            error ? reject(new CallError(error)) : resolve(response!),
          );
          this.#checkDuring(call, channel);
        });
      } catch (error) {
        if (!(error instanceof CallError)) throw error;
        const away = error.code === grpc.status.UNAVAILABLE;
        if (away) this.#replicas.distrust(channel);
        const worthwhile = error.retryAfterMs !== undefined || (away && repeatable);
        const least = Math.max(error.retryAfterMs ?? 0, FIRST_PAUSE_MS * 2 ** tries);
        const pause = least * (1 + Math.random() / 2);
        if (!worthwhile || tries >= this.#retries || Date.now() + pause >= deadline) throw error;
        await sleep(pause);
      }
    }
  }

  /** Opens a SolveStream, which is never repeated. It fails with grpc-js's error, which CallError takes. */
  solveStream(timeoutMs = this.#timeoutMs) {
    const options = { deadline: Date.now() + timeoutMs };
    const start = [...wire(Planner.method.solveStream), this.#metadata, options] as const;
    const channel = this.#replicas.chooseNow(healthName(Planner.method.solveStream));
    const stream = channel.makeBidiStreamRequest(...start);
    this.#checkDuring(stream, channel);
    return stream;
  }

  close(): void {
    clearInterval(this.#checks);
    this.#replicas.close();
  }

  /**
   * A call that may have gone to an older server needs health checks beside it, which grpc-js spreads over the
   * replicas. Such a server drops a client after a few pings with no response between them, even in a solve.
   */
  #checkDuring(call: EventEmitter, channel: grpc.Client): void {
    if (channel !== this.#replicas.any) return;
    if (this.#callsUnderWay++ === 0) this.#checks = setInterval(isServing, CHECK_EVERY_MS, channel, "").unref();
    call.once("status", () => {
      if (--this.#callsUnderWay === 0) clearInterval(this.#checks);
    });
  }
}

/** Planner takes the health of the server as a whole, which fails while the server starts or drains. */
function healthName({ parent }: DescMethod): string {
  return parent === Planner ? "" : parent.typeName;
}

/** What grpc-js must know of a method: its path, how to write a request and how to read a response. */
function wire<Request extends DescMessage, Response extends DescMessage>({
  parent,
  name,
  input,
  output,
}: Pick<DescMethod, "parent" | "name"> & { input: Request; output: Response }) {
  return [
    `/${parent.typeName}/${name}`,
    (request: MessageInitShape<Request>) => Buffer.from(toBinary(input, create(input, request))),
    (response: Buffer) => fromBinary(output, response),
  ] as const;
}

function isLoopback(address: string): boolean {
  const host = address.replace(/:\d+$/, "").toLowerCase();
  return host === "localhost" || host === "[::1]" || (isIPv4(host) && host.startsWith("127."));
}
