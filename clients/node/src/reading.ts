// One pass over a source, which checks its plans and packs them into columns.
import { EventEmitter } from "node:events";

import { isArrow } from "./arrow.js";
import { ItemReader } from "./items.js";
import type { Packed, Packer, PlanColumns } from "./packer.js";
import { Use } from "./reuse.js";

/** A slow source's plans go on after this long, so that the end of its call is heeded. */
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

/** The plans of a source that is in memory. Each part holds until the next is asked for. */
export function* packTable({ items, reader }: Source, packer: Packer): Generator<Packed, void> {
  yield* addMany(items as unknown[], reader, packer);
  if (packer.waiting > 0) yield packer.take();
}

/** The same for any other source. */
export async function* packStream(
  { items, reader }: Source,
  packer: Packer,
): AsyncGenerator<Packed, void> {
  const use = new Use(items);
  let takenAt = performance.now();
  function take(): Packed {
    takenAt = performance.now();
    return packer.take();
  }
  const isDue = () =>
    packer.waiting > 0 && (packer.isFull || performance.now() - takenAt > MAX_WAIT_MS);

  // Two loops, since `for await` would take several times as long over an iterator.
  if (Symbol.asyncIterator in items) {
    for await (const item of items) {
      use.see(item);
      const many = reader.read(item, packer);
      if (many) yield* addMany(many, reader, packer);
      if (isDue()) yield take();
    }
  } else {
    for (const item of items) {
      use.see(item);
      const many = reader.read(item, packer);
      if (many) yield* addMany(many, reader, packer);
      if (isDue()) yield take();
    }
  }
  use.end();
  if (packer.waiting > 0) yield take();
  if (packer.count === 0)
    process.emitWarning(
      "the source gave no plans; a stream or an iterator can be read only once",
      "ScarecrowWarning",
    );
}

/** What `reader` leaves to do: columns, or an array of further items. */
function* addMany(
  many: PlanColumns | unknown[],
  reader: ItemReader,
  packer: Packer,
): Generator<Packed, void> {
  if (Array.isArray(many)) {
    for (const item of many) {
      const more = reader.read(item, packer);
      if (more) yield* addMany(more, reader, packer);
      if (packer.isFull) yield packer.take();
    }
    return;
  }
  for (let at = 0; at < many.direction.length;) {
    at = packer.addColumns(many, at);
    if (packer.isFull) yield packer.take();
  }
}
