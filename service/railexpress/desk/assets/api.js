// Calls of the public API by the Connect protocol, and the token that they carry.

const SERVICE = new URL("../railexpress.v1.Bookings/", import.meta.url);
const READ_SECONDS = 10;
const WRITE_SECONDS = 60;
const HEARTBEAT_SECONDS = 5;
const TOKEN = "railexpress token";

/** The token lasts as long as the tab, and is never a part of an address. */
export const token = {
  get: () => sessionStorage.getItem(TOKEN),
  set: (text) => sessionStorage.setItem(TOKEN, text),
};

/** `code` is Connect's, such as "not_found". */
export class CallError extends Error {
  constructor({ code = "unavailable", message = "" }) {
    super(message);
    this.code = code;
  }

  /** The server has not decided on the call, so a write may or may not have been made. */
  get isUnanswered() {
    return ["unavailable", "deadline_exceeded", "canceled"].includes(this.code);
  }
}

/** A failure of the network, or an answer that is not Connect's, such as a proxy's page, counts as "unavailable". */
const asCallError = (error) => (error instanceof CallError ? error : new CallError({}));

async function post(method, headers, body, signal) {
  const bearer = token.get() && { Authorization: `Bearer ${token.get()}` };
  const allHeaders = { "Connect-Protocol-Version": "1", ...headers, ...bearer };
  const answer = await fetch(new URL(method, SERVICE), { method: "POST", headers: allHeaders, body, signal });
  if (!answer.ok) throw new CallError(await answer.json());
  return answer;
}

/** Gives the answer in protobuf's JSON form, which leaves out whatever is empty, false or 0. */
export async function call(method, request = {}, seconds = request.dryRun ? WRITE_SECONDS : READ_SECONDS) {
  const headers = { "Content-Type": "application/json", "Connect-Timeout-Ms": 1000 * seconds };
  try {
    return await (await post(method, headers, JSON.stringify(request), AbortSignal.timeout(1000 * seconds))).json();
  } catch (error) {
    throw asCallError(error);
  }
}

/** By what it is about, the content and the idempotency key of the last write, until that has had an answer. */
const openWrites = new Map();

// `crypto.randomUUID` is missing from a page that comes over plain HTTP from another machine.
const newKey = () => `desk-${crypto.getRandomValues(new Uint32Array(4)).join("-")}`;

/** Whether the last write about this subject has had no answer. */
export const isOpen = (subject) => openWrites.has(subject);

/** A write that repeats its subject's unanswered one has the same key, and so is made only once. */
export async function write(subject, method, request) {
  const content = JSON.stringify([method, request]);
  if (openWrites.get(subject)?.content !== content) openWrites.set(subject, { content, key: newKey() });
  try {
    const answer = await call(method, { ...request, idempotencyKey: openWrites.get(subject).key }, WRITE_SECONDS);
    openWrites.delete(subject);
    return answer;
  } catch (error) {
    if (!error.isUnanswered) openWrites.delete(subject);
    throw error;
  }
}

// In a stream, each message follows a byte of flags and four bytes of length.
const PREFIX_BYTES = 5;
const END_OF_STREAM = 2;

function enveloped(message) {
  const [prefix, bytes] = [
    new DataView(new ArrayBuffer(PREFIX_BYTES)),
    new TextEncoder().encode(JSON.stringify(message)),
  ];
  prefix.setUint32(1, bytes.length);
  return new Blob([prefix, bytes]);
}

async function* messagesOf(body) {
  const reader = body.getReader();
  let held = new Uint8Array();
  const take = async (count) => {
    const chunks = [held];
    for (let size = held.length; size < count; size += chunks.at(-1).length) {
      const { done, value } = await reader.read();
      if (done) throw new CallError({});
      chunks.push(value);
    }
    const bytes = chunks.length > 1 ? new Uint8Array(await new Blob(chunks).arrayBuffer()) : held;
    held = bytes.subarray(count);
    return bytes.slice(0, count);
  };
  for (;;) {
    const prefix = new DataView((await take(PREFIX_BYTES)).buffer);
    const message = JSON.parse(new TextDecoder().decode(await take(prefix.getUint32(1))));
    if (prefix.getUint8(0) & END_OF_STREAM) throw new CallError(message.error ?? {});
    yield message;
  }
}

/** The messages of WatchChanges from now on. It throws when the stream ends, is stopped or falls silent. */
export async function* changes(ledger, stop) {
  const request = { ledger, fromNow: true, heartbeatInterval: `${HEARTBEAT_SECONDS}s` };
  const ending = new AbortController();
  const end = () => ending.abort();
  const awaitHeartbeat = () => setTimeout(end, 3000 * HEARTBEAT_SECONDS);
  let silence = awaitHeartbeat();
  stop.addEventListener("abort", end, { signal: ending.signal });
  try {
    const headers = { "Content-Type": "application/connect+json" };
    const answer = await post("WatchChanges", headers, enveloped(request), ending.signal);
    for await (const message of messagesOf(answer.body)) {
      clearTimeout(silence);
      silence = awaitHeartbeat();
      yield message;
    }
  } catch (error) {
    throw asCallError(error);
  } finally {
    clearTimeout(silence);
    end();
  }
}
