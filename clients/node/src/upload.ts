// The caller's plans as encoded requests, for one attempt after another.

import { EventEmitter } from "node:events";

import { Doubts } from "./doubts.js";
import { isArrow, ItemReader } from "./items.js";
import { Packer, type PlanColumns } from "./packer.js";
import type { Plans } from "./types.js";

/** Of a source that can be read only once, so much is kept for another attempt. */
const MAX_KEPT_BYTES = 16 << 20;
/** A slow source's plans are sent after this long, so that the server sees no stall. */
const MAX_WAIT_MS = 100;

type Next = IteratorResult<Uint8Array, void>;

export class Upload {
  readonly declaredCount: bigint | undefined;
  readonly #items: Iterable<unknown> | AsyncIterable<unknown>;
  readonly #reader: ItemReader;
  #reading: { packer: Packer; requests: AsyncGenerator<Uint8Array, void> } | undefined;
  /** Each draw from a source that can be read only once, until they have used up the room. */
  #kept: Promise<Next>[] = [];
  #room = MAX_KEPT_BYTES;
  #attempt = 0;

  constructor(plans: Plans, idColumn: string | undefined) {
    if (typeof plans !== "object" || plans === null) {
      throw new TypeError("expected columns, or an array or an iterable of plans");
    }
    // Unheard, a stream's error would end the process. Reading the stream throws it again.
    if (plans instanceof EventEmitter) plans.on("error", () => {});
    const isSource = Symbol.iterator in plans || Symbol.asyncIterator in plans;
    this.#items = isSource && !isArrow(plans) ? plans : [plans];
    this.#reader = new ItemReader(idColumn, new Doubts());
    if (Array.isArray(this.#items)) {
      const add = (sum: number, item: unknown) => sum + this.#reader.count(item);
      this.declaredCount = BigInt(this.#items.reduce(add, 0));
    }
  }

  get count(): bigint {
    return BigInt(this.#reading?.packer.count ?? 0);
  }

  get canRestart(): boolean {
    return this.#room >= 0;
  }

  /** From the first plan. They suit every method, since all number `columns` alike. */
  async *requests(chunkPlans: number): AsyncGenerator<Uint8Array, void> {
    const [attempt, isRepeatable] = [++this.#attempt, Array.isArray(this.#items)];
    if (!this.#reading || isRepeatable) {
      const packer = new Packer(Math.min(chunkPlans, Number(this.declaredCount ?? chunkPlans)));
      this.#reading = { packer, requests: pack(this.#items, this.#reader, packer) };
    }
    const { requests } = this.#reading;
    if (isRepeatable) return yield* requests;
    for (let index = 0; attempt === this.#attempt; index++) {
      const isNew = index >= this.#kept.length;
      const draw = isNew ? requests.next() : this.#kept[index];
      // An attempt may end while it waits here. The next then waits for the same draw.
      if (isNew && this.canRestart) this.#kept.push(draw);
      const next = await draw;
      if (next.done) return;
      yield next.value;
      if (isNew && attempt === this.#attempt) this.#room -= next.value.length;
      if (!this.canRestart) this.#kept = [];
    }
  }

  /** Lets the source clean up, without waiting for one that is stuck. */
  close(): void {
    this.#attempt++;
    this.#reading?.requests.return().catch(() => {});
  }
}

async function* pack(
  items: Iterable<unknown> | AsyncIterable<unknown>,
  reader: ItemReader,
  packer: Packer,
): AsyncGenerator<Uint8Array, void> {
  let sentAt = performance.now();
  function take(): Uint8Array {
    sentAt = performance.now();
    return packer.take();
  }
  function* addColumns(columns: PlanColumns): Generator<Uint8Array> {
    for (let at = 0; at < columns.direction.length;) {
      at = packer.addColumns(columns, at);
      if (packer.isFull) yield take();
    }
  }
  // Reading the clock takes longer than packing a plan, and an array is never slow.
  const maybeSlow = !Array.isArray(items);
  const isDue = () =>
    packer.waiting > 0 &&
    (packer.isFull || (maybeSlow && performance.now() - sentAt > MAX_WAIT_MS));

  // Two loops, since `for await` would take several times as long over an array.
  if (Symbol.asyncIterator in items) {
    for await (const item of items) {
      const columns = reader.read(item, packer);
      if (columns) yield* addColumns(columns);
      if (isDue()) yield take();
    }
  } else {
    for (const item of items) {
      const columns = reader.read(item, packer);
      if (columns) yield* addColumns(columns);
      if (isDue()) yield take();
    }
  }
  if (packer.waiting > 0) yield take();
  if (packer.count === 0 && maybeSlow) {
    reader.doubts.add("the source gave no plans; a stream or an iterator can be read only once");
  }
}
