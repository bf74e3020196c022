// One pass over a source, which checks its plans and packs them into batches.
import { EventEmitter } from "node:events";

import { isArrow } from "./arrow.js";
import { Batch } from "./batch.js";
import { ItemReader } from "./items.js";
import { IntegerIds, type OwnIds, TextIds } from "./own-ids.js";
import { type Packed, Packer, type PlanColumns } from "./packer.js";
import type { StreamOptions } from "./types.js";
import { warn } from "./warning.js";

/** A slow source's plans go on after this long, so that a server that is waiting sees no stall. */
const MAX_WAIT_MS = 100;

/** Whatever holds the caller's plans. */
export class Source {
  readonly items: Iterable<unknown> | AsyncIterable<unknown>;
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
}

export class Reading {
  readonly #packer: Packer;
  readonly #packed: AsyncGenerator<Packed, void>;
  #texts: TextIds | undefined;
  #integers: IntegerIds | undefined;
  hasEnded = false;
  sendsIds = false;
  /** Once the source has ended: the check of the ids that stay here, beside the call. */
  checked: Promise<void> | undefined;

  constructor(
    private readonly source: Source,
    private readonly options: StreamOptions,
    chunkPlans: number,
  ) {
    const capacity = Math.min(chunkPlans, source.count || chunkPlans);
    this.#packer = new Packer(capacity, options.costDecimals ?? 0, source.reader.withCure);
    this.#packed = pack(source, this.#packer);
  }

  get count(): number {
    return this.#packer.count;
  }

  get ownIds(): OwnIds | undefined {
    return this.#texts ?? this.#integers;
  }

  get hasTextIds(): boolean {
    return this.#texts !== undefined;
  }

  async next(): Promise<Batch | undefined> {
    const { done, value } = await this.#packed.next();
    if (done) {
      this.#end();
      return undefined;
    }
    const { columns, ids, texts } = value;
    const { count } = this.source;
    if (texts) {
      (this.#texts ??= new TextIds(count !== undefined, !!this.options.trustIds)).add(texts);
    } else if (ids && count !== undefined) {
      (this.#integers ??= new IntegerIds(count)).add(ids);
    } else if (ids) {
      this.sendsIds = true;
      columns.push(ids);
    }
    return new Batch(columns);
  }

  /** Lets the source clean up, without waiting for one that is stuck. */
  close(): void {
    this.#packed.return().catch(() => {});
    this.ownIds?.close();
  }

  #end(): void {
    this.hasEnded = true;
    if (this.options.trustIds || !this.ownIds) return;
    // After the stream has been closed, so that the server works meanwhile.
    this.checked ??= new Promise(setImmediate).then(() => this.ownIds?.refuseRepeats());
    // A call that fails does not wait for it.
    this.checked.catch(() => {});
  }
}

async function* pack(
  { items, reader, count }: Source,
  packer: Packer,
): AsyncGenerator<Packed, void> {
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
      const many = reader.read(item, packer);
      if (many) yield* addMany(many);
      if (isDue()) yield take();
    }
  } else {
    for (const item of items) {
      const many = reader.read(item, packer);
      if (many) yield* addMany(many);
      if (isDue()) yield take();
    }
  }
  if (packer.waiting > 0) yield take();
  if (packer.count === 0 && maybeSlow) {
    warn("the source gave no plans; a stream or an iterator can be read only once");
  }
}
