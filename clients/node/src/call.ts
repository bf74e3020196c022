// One call: its deadline, its attempts, and its cancelling.
import { setTimeout as sleep } from "node:timers/promises";

import * as grpc from "@grpc/grpc-js";

import { errorOfStatus } from "./errors.js";

const FIRST_PAUSE_MS = 500;
const MAX_PAUSE_MS = 10_000;
/** gRPC reports these as UNAVAILABLE too, but waiting would not cure them. */
const HOPELESS = /certificate|altnames|never answered/i;
/** gRPC would wait for ever for a frozen server, whose system still accepts connections. */
const MAX_CONNECT_MS = 20_000;

/** Encoded messages, from the first for each attempt. */
export interface Requests {
  start(): AsyncIterable<Uint8Array> | Iterable<Uint8Array>;
  canRestart(): boolean;
}

type Outcome = Pick<grpc.StatusObject, "code" | "details">;

export class Call {
  #pauseMs = FIRST_PAUSE_MS;

  constructor(
    private readonly channel: grpc.Client,
    private readonly metadata: grpc.Metadata,
    private readonly signal: AbortSignal,
    private readonly deadline: number,
    private retriesLeft: number,
  ) {}

  /** Sends the `requests` to `method`, and returns the reply's pages. */
  async exchange(method: string, requests: Requests): Promise<Buffer[]> {
    for (;;) {
      this.signal.throwIfAborted();
      const { code, details, pages } = await this.#attempt(method, requests);
      this.signal.throwIfAborted();
      if (code === grpc.status.OK) return pages;
      // Callers that were turned away together must not come back together.
      const pauseMs = this.#pauseMs * (1 + Math.random() / 2);
      const isCurable = code === grpc.status.UNAVAILABLE && !HOPELESS.test(details);
      const hasTime = this.retriesLeft > 0 && Date.now() + pauseMs < this.deadline;
      if (!isCurable || !hasTime || !requests.canRestart()) throw errorOfStatus(code, details);
      this.retriesLeft--;
      this.#pauseMs = Math.min(2 * this.#pauseMs, MAX_PAUSE_MS);
      // An abort is thrown above, with its own reason.
      await sleep(pauseMs, undefined, { signal: this.signal }).catch(() => {});
    }
  }

  /** Rejects only with what the source of the requests throws. */
  async #attempt(method: string, requests: Requests): Promise<Outcome & { pages: Buffer[] }> {
    // On the wire, every kind of method is a stream each way.
    const stream = this.channel.makeBidiStreamRequest<Uint8Array, Buffer>(
      method,
      (request) => Buffer.from(request.buffer, request.byteOffset, request.length),
      (page) => page,
      this.metadata,
      { deadline: this.deadline },
    );
    const pages: Buffer[] = [];
    let hasEnded = false;
    let wake = () => {};
    // The status tells what the error would.
    stream.on("data", (page: Buffer) => pages.push(page)).on("error", () => {});
    const status = new Promise<grpc.StatusObject>((resolve) => stream.on("status", resolve));
    const lastPage = new Promise((resolve) => stream.on("end", resolve));

    async function upload(): Promise<grpc.StatusObject> {
      for await (const request of requests.start()) {
        if (hasEnded) return status;
        // The callback comes when the connection has taken the request.
        await new Promise<void>((taken) => {
          wake = taken;
          stream.write(request, () => taken());
        });
        if (hasEnded) return status;
      }
      if (!hasEnded) stream.end();
      return status;
    }

    const stopWatching = new AbortController();
    const silence = neverConnects(this.channel, stopWatching.signal).then((outcome) => {
      setImmediate(cancel);
      return outcome;
    });

    const cancel = () => stream.cancel();
    this.signal.addEventListener("abort", cancel);
    try {
      const outcome = await Promise.race([silence, status, upload()]);
      if (outcome.code === grpc.status.OK) await lastPage;
      return { ...outcome, pages };
    } catch (error) {
      // Never `end` after a failure: that would pass half the plans off as all.
      cancel();
      throw error;
    } finally {
      stopWatching.abort();
      hasEnded = true;
      wake();
      this.signal.removeEventListener("abort", cancel);
    }
  }
}

/** Resolves only if `channel` is still connecting after `MAX_CONNECT_MS`, and nobody has said `stop`. */
function neverConnects(channel: grpc.Client, stop: AbortSignal): Promise<Outcome> {
  return new Promise((resolve) => {
    const isReady = () =>
      channel.getChannel().getConnectivityState(false) === grpc.connectivityState.READY;
    if (isReady()) return;
    const end = Date.now() + MAX_CONNECT_MS;
    // A call goes on over its connection whatever the channel does later, so once ready is enough.
    const timer = setInterval(() => {
      const details = `the server never answered in ${MAX_CONNECT_MS / 1000} s of connecting`;
      if (isReady()) clearInterval(timer);
      else if (Date.now() >= end) resolve({ code: grpc.status.UNAVAILABLE, details });
    }, 100);
    stop.addEventListener("abort", () => clearInterval(timer));
  });
}
