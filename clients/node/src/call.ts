// What a caller has asked for once: its deadline, its cancelling, and the attempts of its RPCs.
import { setTimeout as sleep } from "node:timers/promises";

import * as grpc from "@grpc/grpc-js";

import { GET_LIMITS, type Requests } from "./attempt.js";
import { errorOfStatus } from "./errors.js";
import { metadataOf, withToken } from "./headers.js";
import type { Replicas } from "./replicas.js";
import type { CallOptions, ClientOptions } from "./types.js";

const DEFAULT_RETRIES = 5;
const FIRST_PAUSE_MS = 500;
const MAX_PAUSE_MS = 10_000;
/** A timer cannot wait for longer. */
const MAX_TIMER_MS = 2 ** 31 - 1;
/** gRPC cannot encode every deadline. One that is over a year away counts as none. */
const MAX_TIMEOUT_MS = 2 ** 35;
/** How many attempts that seem unbegun are repeated at once, and cost no retry. grpc-js would repeat
 * only one, and may send that over the connection that has just turned it away. */
const MAX_REPEATS = 3;

export class Call {
  readonly #controller = new AbortController();
  readonly signal = this.#controller.signal;
  readonly #metadata: grpc.Metadata;
  readonly #deadline: number;

  constructor(
    private readonly replicas: Replicas,
    private readonly client: ClientOptions,
    private readonly options: CallOptions,
  ) {
    this.#metadata = metadataOf(client.metadata, options.metadata);
    if (this.#metadata.get("authorization").length > 0) replicas.checkTokenMayGo();
    const timeoutMs = Number(options.timeoutMs ?? client.timeoutMs ?? Infinity);
    this.#deadline = timeoutMs > MAX_TIMEOUT_MS ? Infinity : Date.now() + timeoutMs;
  }

  /** Ends every RPC under way, and makes the call reject with `reason`. */
  abort(reason: unknown): void {
    this.#controller.abort(reason);
  }

  /** The outcome of `work`, unless the call is aborted or its time is up first. */
  async run<T>(work: () => Promise<T>): Promise<T> {
    const { signal } = this.options;
    signal?.throwIfAborted();
    const abort = () => this.abort(signal?.reason);
    const expire = () =>
      this.abort(errorOfStatus(grpc.status.DEADLINE_EXCEEDED, "the deadline has passed"));
    const leftMs = Math.max(this.#deadline - Date.now(), 0);
    const timer = leftMs <= MAX_TIMER_MS ? setTimeout(expire, leftMs) : undefined;
    signal?.addEventListener("abort", abort);
    try {
      return await new Promise<T>((resolve, reject) => {
        this.signal.addEventListener("abort", () => reject(this.signal.reason as Error));
        work().then(resolve, reject);
      });
    } finally {
      clearTimeout(timer);
      signal?.removeEventListener("abort", abort);
      this.abort("the call has ended");
    }
  }

  /**
   * Sends the `requests` to `method`, and returns the reply's pages. A round tries each replica
   * once, without a pause. `retries` counts the further rounds.
   */
  async exchange(method: string, requests: () => Requests): Promise<Buffer[]> {
    let repeats = 0;
    for (let retries = 0; ; retries++) {
      let leastPauseMs = 0;
      let text = "";
      const refusal = (reason?: string) =>
        errorOfStatus(
          grpc.status.UNAVAILABLE,
          reason ? `${text}; not retried, because ${reason}` : text,
        );
      // What only prepares a call keeps the turn, so that one call needs only one replica.
      const round = this.replicas.nextRound(method !== GET_LIMITS);
      for (const replica of round) {
        const metadata = await withToken(this.#metadata, this.client.token);
        this.signal.throwIfAborted();
        this.replicas.probeThoseOut(metadata);
        const { code, details, pages, retryDelayMs, cures, seemsUnbegun } = await replica.attempt(
          { method, metadata, deadline: this.#deadline },
          requests(),
          this.signal,
        );
        this.signal.throwIfAborted();
        if (code === grpc.status.OK) return pages;
        if (code !== grpc.status.UNAVAILABLE) throw errorOfStatus(code, details, cures);
        if (seemsUnbegun && repeats++ < MAX_REPEATS) round.push(replica);
        text = details;
        leastPauseMs = Math.max(leastPauseMs, retryDelayMs);
      }
      // A server that has asked for a pause can be reached.
      if (leastPauseMs === 0) {
        const causes = await Promise.all(round.map((replica) => replica.diagnose()));
        if (causes.every(Boolean)) throw errorOfStatus(grpc.status.UNAVAILABLE, `${causes[0]}`);
      }
      if (retries >= (this.client.retries ?? DEFAULT_RETRIES)) {
        throw refusal(retries > 0 ? "the retries are used up" : undefined);
      }
      const grownMs = Math.min(FIRST_PAUSE_MS * 2 ** retries, MAX_PAUSE_MS);
      // Callers that were turned away together must not come back together.
      const pauseMs = Math.max(grownMs, leastPauseMs) + (grownMs * Math.random()) / 2;
      if (Date.now() + pauseMs >= this.#deadline) throw refusal("the deadline would pass first");
      await sleep(Math.min(pauseMs, MAX_TIMER_MS), undefined, { signal: this.signal });
    }
  }
}
