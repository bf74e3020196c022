// One pass over a source, which checks its plans and packs them into columns.
import { EventEmitter } from "node:events";

import { isArrow } from "./arrow.js";
import { PLAN_BYTES } from "./batch.js";
import { ItemReader } from "./items.js";
import { type Packed, Packer, type PlanColumns } from "./packer.js";
import { Use } from "./reuse.js";
import { warn } from "./warning.js";

/** A slow source's plans go on after this long, so that the end of its call is heeded. */
const MAX_WAIT_MS = 100;

/** Whatever holds the caller's plans. */
export class Source {
  items: Iterable<unknown> | AsyncIterable<unknown>;
  readonly reader: ItemReader;
  /** Set exactly if the plans are in memory, and so can be read again. */
  readonly count: number | undefined;

  constructor(plans: unknown, idColumn: string | false | undefined) {
    if (typeof plans !== "object" || plans === null) {
      throw new TypeError("expected columns, or an array or an iterable of plans");
    }
    // Unheard, a stream's error would end the process. Reading the stream throws it again.
    if (plans instanceof EventEmitter) plans.on("error", () => {});
    const isSource = Symbol.iterator in plans || Symbol.asyncIterator in plans;
    this.items = isSource && !isArrow(plans) ? (plans as Iterable<unknown>) : [plans];
    this.reader = new ItemReader(idColumn);
    this.count = Array.isArray(this.items) ? this.reader.count(this.items) : undefined;
  }

  /** Copies the columns of plans in memory, unless those would take more than `bytes` to hold. */
  copyColumns(bytes: number): void {
    if (this.reader.hasMetColumns && PLAN_BYTES * (this.count ?? Infinity) <= bytes) {
      this.items = this.reader.withCopiedColumns(this.items) as unknown[];
    }
  }
}

/** Each part holds until the next is asked for. */
export async function* pack(
  { items, reader, count }: Source,
  chunkPlans: number,
  costDecimals: number,
): AsyncGenerator<Packed, void> {
  const packer = new Packer(chunkPlans, costDecimals, reader.withCure);
  const use = count === undefined ? new Use(items) : undefined;
  let takenAt = performance.now();
  function take(): Packed {
    takenAt = performance.now();
    return packer.take();
  }
  /** What `reader` leaves to do: columns, or an array of further items. */
  function* addMany(many: PlanColumns | unknown[]): Generator<Packed> {
    if (Array.isArray(many)) {
      for (const item of many) {
        const more = reader.read(item, packer);
        if (more) yield* addMany(more);
        if (packer.isFull) yield take();
      }
      return;
    }
    for (let at = 0; at < many.direction.length;) {
      at = packer.addColumns(many, at);
      if (packer.isFull) yield take();
    }
  }
  // Reading the clock takes longer than packing a plan, and an array is never slow.
  const maybeSlow = count === undefined;
  const isDue = () =>
    packer.waiting > 0 &&
    (packer.isFull || (maybeSlow && performance.now() - takenAt > MAX_WAIT_MS));

  // Two loops, since `for await` would take several times as long over an array.
  if (Symbol.asyncIterator in items) {
    for await (const item of items) {
      use?.see(item);
      const many = reader.read(item, packer);
      if (many) yield* addMany(many);
      if (isDue()) yield take();
    }
  } else {
    for (const item of items) {
      use?.see(item);
      const many = reader.read(item, packer);
      if (many) yield* addMany(many);
      if (isDue()) yield take();
    }
  }
  use?.end();
  if (packer.waiting > 0) yield take();
  if (packer.count === 0 && maybeSlow) {
    warn("the source gave no plans; a stream or an iterator can be read only once");
  }
}
