// The servers that a client takes in turn. Each address has a channel of its own, since gRPC's
// balancer cannot keep a retry away from the replica that has just failed. Among the addresses of
// one name, gRPC goes round robin.
//
// A replica is *out* from a failure until it answers again. Meanwhile it gets calls only if no other
// is left, and a *probe* now and then: a `GetLimits` that no call waits for.
import { randomInt } from "node:crypto";

import { type Metadata, status } from "@grpc/grpc-js";

import { attempt, GET_LIMITS, type Outcome, type Requests, type Target } from "./attempt.js";
import { checkTokenMayGo, type Route, routesOf } from "./channel.js";
import { diagnose } from "./diagnosis.js";
import { Link } from "./link.js";
import type { ClientOptions } from "./types.js";

/** The time from a failure to the first probe and between probes, and the time that each gets. */
const PROBE_MS = 5000;
/** Calls that fail together share one diagnosis. */
const DIAGNOSIS_STANDS_MS = 1000;

export class Replica {
  /** It is set while the replica is out. */
  nextProbe: number | undefined;
  #link: Link;
  /** It is kept until the link that took its place has answered. */
  #previous: Link | undefined;
  #probing: AbortController | undefined;
  #diagnosis: Promise<string | undefined> | undefined;
  #isClosed = false;

  constructor(readonly route: Route) {
    this.#link = new Link(route.open());
  }

  async attempt(target: Target, requests: Requests, signal: AbortSignal): Promise<Outcome> {
    const link = this.#link;
    link.users++;
    // Timers count in milliseconds, so one may fire that much early.
    const isLate = () => Date.now() + 1 >= target.deadline;
    // The caller hears of the deadline before the attempt ends, and may call again at once.
    const noteIfLate = () => isLate() && this.#note(link, status.DEADLINE_EXCEEDED);
    signal.addEventListener("abort", noteIfLate);
    try {
      const outcome = await attempt(link, target, requests, signal);
      if (!signal.aborted) this.#note(link, outcome.code);
      return outcome;
    } finally {
      signal.removeEventListener("abort", noteIfLate);
      this.#release(link);
    }
  }

  probeIfDue(metadata: Metadata): void {
    if (this.nextProbe === undefined || this.nextProbe > performance.now()) return;
    this.nextProbe = performance.now() + PROBE_MS;
    this.#probing = new AbortController();
    const target = {
      method: GET_LIMITS,
      metadata: metadata.clone(),
      deadline: Date.now() + PROBE_MS,
    };
    // What an interceptor throws here, it throws in the calls too.
    this.attempt(target, [new Uint8Array()].values(), this.#probing.signal).catch(() => {});
  }

  /** Why no call can work, if that is so. */
  async diagnose(): Promise<string | undefined> {
    if (this.route.isLent) return undefined;
    return (this.#diagnosis ??= diagnose(this.route).finally(() =>
      setTimeout(() => (this.#diagnosis = undefined), DIAGNOSIS_STANDS_MS).unref(),
    ));
  }

  close(): void {
    if (this.#isClosed) return;
    this.#isClosed = true;
    this.#probing?.abort();
    this.#release(this.#link);
    this.#release(this.#previous);
  }

  #note(link: Link, code: status): void {
    if (this.#isClosed || code === status.CANCELLED) return;
    if (code === status.UNAVAILABLE || code === status.DEADLINE_EXCEEDED) {
      this.nextProbe ??= performance.now() + PROBE_MS;
      if (link === this.#link) this.#changeLink(code === status.DEADLINE_EXCEEDED || link.isLost);
    } else {
      this.nextProbe = undefined;
      if (link !== this.#link) return;
      this.#release(this.#previous);
      this.#previous = undefined;
    }
  }

  /**
   * A silent connection may be lost, so later calls get a new channel. If that fails too, the old one
   * comes back: it knows the addresses of a name whose lookups fail.
   */
  #changeLink(isSilent: boolean): void {
    const [failed, previous] = [this.#link, this.#previous];
    if (!previous && !isSilent) return;
    this.#link = previous ?? new Link(this.route.open());
    this.#previous = previous || failed.isLost ? undefined : failed;
    if (!this.#previous) this.#release(failed);
  }

  #release(link: Link | undefined): void {
    if (link && --link.users === 0 && !this.route.isLent) link.channel.close();
  }
}

export class Replicas {
  readonly #all: Replica[];
  #turn = randomInt(1 << 16);

  constructor(addresses: string | readonly string[], options: ClientOptions) {
    this.#all = routesOf(addresses, options).map((route) => new Replica(route));
  }

  checkTokenMayGo(): void {
    for (const { route } of this.#all) checkTokenMayGo(route);
  }

  /** All of them, in the order in which to try them. */
  nextRound(passesTurn: boolean): Replica[] {
    const turn = passesTurn ? this.#turn++ : this.#turn;
    const sound = this.#all.filter((one) => one.nextProbe === undefined);
    const out = this.#all.filter((one) => one.nextProbe !== undefined);
    return [sound, out].flatMap((part) => part.map((_, step) => part[(turn + step) % part.length]));
  }

  /** The probes carry the `metadata` of a call. A lone replica needs none, since it gets every call. */
  probeThoseOut(metadata: Metadata): void {
    if (this.#all.length > 1) for (const replica of this.#all) replica.probeIfDue(metadata);
  }

  close(): void {
    for (const replica of this.#all) replica.close();
  }
}
