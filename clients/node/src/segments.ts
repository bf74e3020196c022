// Cuts a long source down a segment at a time, so that no call is long, and any can be repeated. The
// survivors of all segments but the last, and then that one, give the answer of the whole. No server
// keeps anything between the calls.
import { setImmediate as breathe } from "node:timers/promises";

import { status } from "@grpc/grpc-js";

import { type Batch, countOf, pick } from "./batch.js";
import type { Call } from "./call.js";
import { ScarecrowError } from "./errors.js";
import { type Load, send } from "./feed.js";
import * as methods from "./methods.js";
import type { Reading } from "./reading.js";
import type { StreamOptions } from "./types.js";

/** What a survivor takes, with its number. */
const SURVIVOR_BYTES = 32;
const CANNOT_SHORTLIST: number[] = [status.UNIMPLEMENTED, status.RESOURCE_EXHAUSTED];

const READ_ONCE = "the source can be read only once, and";
export const NO_SEGMENTS = `${READ_ONCE} is not sent in segments`;
const UNTRUSTED_IDS =
  `${READ_ONCE} its ids must all reach one server to be checked for repeats. ` +
  "If they are unique, set trustIds, and it is sent in segments";
const NO_LIMIT =
  `${READ_ONCE} a sweep without a limit needs all its plans in one call. ` +
  "Give coverageLimit, and it is sent in segments";
const NO_SHRINKING =
  `${READ_ONCE} too many of its plans matter to send it in segments. ` +
  'If costs tie, set ties: "widest"; if the coverage is high, raise segmentBytes';
const NO_SHORTLIST = `${READ_ONCE} the server cannot shortlist its segments`;

/** What a call asks, with the client's defaults filled in. */
export interface Query extends StreamOptions {
  /** K; for a sweep, its limit if it has one. */
  coverage: bigint | undefined;
  segmentBytes: number;
  chunkPlans: number;
}

export class Segments {
  /** How many plans the segments so far have dropped. */
  dropped = 0;
  #survivors: Batch[] = [];
  /** Theirs, in the whole stream. */
  #numbers: number[] = [];
  /** How many there were when all were last shortlisted together. */
  #merged = 0;
  #obstacle: string | undefined;

  constructor(
    private readonly call: Call,
    private readonly query: Query,
  ) {}

  /** From a plan's `number` in the call that gives the answer. */
  inStream(number: number): number {
    return number <= this.#numbers.length ? this.#numbers[number - 1] : number + this.dropped;
  }

  /** The plans of the one call that gives the answer. */
  async cutDown(reading: Reading): Promise<Load> {
    const { coverage, trustIds } = this.query;
    let held = await this.#filled([], reading);
    if (reading.sendsIds && !trustIds) this.#obstacle = UNTRUSTED_IDS;
    else if (coverage === undefined) this.#obstacle = NO_LIMIT;
    while (coverage && !this.#obstacle && !reading.hasEnded) {
      // A plan takes more of a server's memory in a shortlist than in a solve. So half a segment
      // finds out whether the source shrinks, and one that does not needs no more than in one call.
      const later = held.splice(this.dropped > 0 ? held.length : Math.ceil(held.length / 2));
      await Promise.all([this.#absorb(held, coverage), this.#filled(later, reading)]);
      held = held.concat(later);
    }
    return { batches: this.#survivors.concat(held), rest: reading, obstacle: this.#obstacle };
  }

  /** Adds batches to `segment` until it is full, or the source has ended. */
  async #filled(segment: Batch[], reading: Reading): Promise<Batch[]> {
    let size = segment.reduce((sum, batch) => sum + batch.size, 0);
    while (size < this.query.segmentBytes) {
      this.call.signal.throwIfAborted();
      const batch = await reading.next();
      if (!batch) break;
      segment.push(batch);
      size += batch.size;
      // A source that never waits would keep the event loop from the segment that is being sent.
      await breathe();
    }
    return segment;
  }

  /** Takes the survivors of `segment`, and empties it. If it finds an obstacle, it may do neither. */
  async #absorb(segment: Batch[], coverage: bigint): Promise<void> {
    const { segmentBytes, chunkPlans } = this.query;
    const isFirst = this.dropped === 0;
    const count = countOf(segment);
    if (isFirst && coverage > count / 4) {
      this.#obstacle = NO_SHRINKING;
      return;
    }
    const kept = await this.#shortlist(segment, coverage, isFirst ? count / 2 : count);
    if (!kept) return;
    const before = this.#numbers.length + this.dropped;
    for (const number of kept) this.#numbers.push(before + number);
    this.#survivors = this.#survivors.concat(pick(segment, kept, chunkPlans));
    this.dropped += count - kept.length;
    segment.length = 0;

    const most = segmentBytes / SURVIVOR_BYTES;
    if (isFirst) this.#merged = kept.length;
    if (isFirst || this.#numbers.length <= Math.min(most, 2 * this.#merged)) return;
    const merged = await this.#shortlist(this.#survivors, coverage, most);
    if (!merged) return;
    this.dropped += this.#numbers.length - merged.length;
    this.#numbers = merged.map((number) => this.#numbers[number - 1]);
    this.#survivors = pick(this.#survivors, merged, chunkPlans);
    this.#merged = merged.length;
  }

  /** The survivors' numbers; or an obstacle, if the server cannot tell them or over `most` survive. */
  async #shortlist(
    batches: Batch[],
    coverage: bigint,
    most: number,
  ): Promise<number[] | undefined> {
    try {
      // Trusted ids may repeat, so only numbers tell which plans have survived.
      const load = { batches, withoutIds: true };
      const pages = await send(this.call, methods.shortlist(coverage, this.query), load);
      const lengths = pages.flatMap((page) => page.chunks.map((chunk) => chunk.directions.length));
      if (lengths.reduce((sum, length) => sum + length, 0) <= most) return methods.survivors(pages);
      this.#obstacle = NO_SHRINKING;
    } catch (error) {
      if (!(error instanceof ScarecrowError && CANNOT_SHORTLIST.includes(error.code))) throw error;
      this.#obstacle = NO_SHORTLIST;
    }
    return undefined;
  }
}
