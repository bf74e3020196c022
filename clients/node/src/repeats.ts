// Finds the 64-bit values that occur more than once. A value is two neighbours in an Int32Array.
import { randomInt } from "node:crypto";
import { setImmediate as breathe } from "node:timers/promises";

import { InvalidPlans } from "./errors.js";
import type { Spool, Stored } from "./spool.js";

/** The number of values after which the event loop gets a turn. */
const STEP = 1 << 16;
const RUN_VALUES = 1 << 18;
/** A table for this many stays in the processor's cache. */
const COMPARED_VALUES = 1 << 15;
const BUCKET_BITS = 10;
/** Without it, ids could be chosen to collide. */
const SEED = randomInt(2 ** 32);

export function repeatError(plan: number, id: bigint | string, first: number): InvalidPlans {
  const shown = typeof id === "string" ? JSON.stringify(id) : id;
  const repeat = `plan ${plan}: id ${shown} repeats the id of plan ${first}`;
  return new InvalidPlans(`${repeat}; ids must be unique`);
}

function mix(value: number): number {
  value = Math.imul(value ^ (value >>> 16), 0x85ebca6b);
  value = Math.imul(value ^ (value >>> 13), 0xc2b2ae35);
  return value ^ (value >>> 16);
}

/** Tells `onRepeat` the index of each value that was met before, and the index of that one. A table
 * takes a quarter of the time of sorting here. */
export async function findRepeats(
  halves: Int32Array,
  onRepeat: (index: number, first: number) => void,
): Promise<void> {
  const count = halves.length / 2;
  // A slot holds an index plus 1.
  const slots = new Int32Array(2 ** Math.ceil(Math.log2(1.5 * count + 2)));
  const enter = (start: number, end: number) => {
    for (let index = start; index < end; index++) {
      const low = halves[2 * index];
      const high = halves[2 * index + 1];
      for (let slot = mix(low ^ mix(high ^ SEED)); ; slot++) {
        slot &= slots.length - 1;
        const other = slots[slot] - 1;
        if (other < 0) slots[slot] = index + 1;
        else if (halves[2 * other] === low && halves[2 * other + 1] === high)
          onRepeat(index, other);
        else continue;
        break;
      }
    }
  };
  for (let start = 0; start < count; start += STEP) {
    if (start > 0) await breathe();
    enter(start, Math.min(start + STEP, count));
  }
}

/** The low half of each hash is at an even index. */
export function hashesOf(ids: string[] | Buffer): Int32Array {
  if (!Array.isArray(ids)) {
    // No two integers share one.
    const halves = new Int32Array(new Uint8Array(ids).buffer);
    for (let at = 0; at < halves.length; at += 2)
      halves[at] = mix(halves[at] ^ mix(halves[at + 1] ^ SEED));
    return halves;
  }
  const halves = new Int32Array(2 * ids.length);
  for (const [index, text] of ids.entries()) {
    let low = SEED;
    let high = text.length;
    for (let at = 0; at < text.length; at++) {
      const unit = text.charCodeAt(at);
      low = Math.imul(low ^ unit, 0x9e3779b1);
      low ^= low >>> 15;
      high = Math.imul(((high << 13) | (high >>> 19)) + unit, 0x85ebca6b);
    }
    halves[2 * index] = mix(low);
    halves[2 * index + 1] = mix(high + low);
  }
  return halves;
}

/** Some hashes, ordered by bucket, and the index at which each bucket starts. */
interface Run {
  stored: Stored;
  starts: Int32Array;
}

/** Hashes wait in runs, and are compared a few buckets at a time, in constant memory. */
export class Hashes {
  readonly #runs: Run[] = [];
  #latest: Int32Array[] = [];
  #waiting = 0;
  #count = 0;

  constructor(private readonly spool: Spool) {}

  add(halves: Int32Array): void {
    this.#latest.push(halves);
    this.#waiting += halves.length / 2;
    this.#count += halves.length / 2;
    if (this.#waiting >= RUN_VALUES) this.#endRun();
  }

  /** The low halves of the hashes that repeat. */
  async repeated(): Promise<Set<number>> {
    if (this.#waiting > 0) this.#endRun();
    const found = new Set<number>();
    const buckets = 2 ** BUCKET_BITS;
    const step = Math.max(Math.floor((buckets * COMPARED_VALUES) / this.#count), 1);
    for (let first = 0; first < buckets && this.#count > 0; first += step) {
      const end = Math.min(first + step, buckets);
      const parts = this.#runs.map(({ stored, starts }) =>
        stored(8 * starts[first], 8 * starts[end]),
      );
      const halves = new Int32Array(new Uint8Array(Buffer.concat(parts)).buffer);
      await findRepeats(halves, (index) => found.add(halves[2 * index]));
      await breathe();
    }
    return found;
  }

  #endRun(): void {
    const bucketOf = (low: number) => low >>> (32 - BUCKET_BITS);
    const starts = new Int32Array(2 ** BUCKET_BITS + 1);
    for (const halves of this.#latest) {
      for (let at = 0; at < halves.length; at += 2) starts[bucketOf(halves[at]) + 1]++;
    }
    for (let bucket = 1; bucket < starts.length; bucket++) starts[bucket] += starts[bucket - 1];
    const next = starts.slice();
    const run = new Int32Array(2 * this.#waiting);
    for (const halves of this.#latest) {
      for (let at = 0; at < halves.length; at += 2) {
        const index = next[bucketOf(halves[at])]++;
        run[2 * index] = halves[at];
        run[2 * index + 1] = halves[at + 1];
      }
    }
    this.#runs.push({ stored: this.spool.store(Buffer.from(run.buffer)), starts });
    this.#latest = [];
    this.#waiting = 0;
  }
}
