// The ids, which stay with the caller. They are looked up by the numbers of their plans.
import { setImmediate as breathe } from "node:timers/promises";

import { findRepeats, Hashes, hashesOf, repeatError } from "./repeats.js";
import { Spool } from "./spool.js";

const IN_MEMORY_BYTES = 4 << 20;
let scratch = Buffer.alloc(0);

export type Id = bigint | string;
/** Those of some neighbouring plans: text, or integers in little-endian order. */
export type IdBlock = string[] | Buffer;

/** Takes plans by their rising numbers, and their `ids`. */
export function refuseRepeatsAmong(numbers: number[], ids: Id[]): void {
  const refuseRepeat = repeatRefuser();
  numbers.forEach((number, at) => refuseRepeat(number, ids[at]));
}

/** It takes plans in rising order, and throws at the first whose id it has had. */
function repeatRefuser(): (number: number, id: Id) => void {
  const numbersOf = new Map<Id, number>();
  return (number, id) => {
    const first = numbersOf.get(id);
    if (first) throw repeatError(number, id, first);
    numbersOf.set(id, number);
  };
}

/** The last of `ids` if they rise from above `last`. Rounding can hide a rise, but cannot feign one. */
function lastIfRising(ids: Buffer, last: number): number {
  const view = new DataView(ids.buffer, ids.byteOffset, ids.length);
  for (let at = 0; at < ids.length; at += 8) {
    const id = view.getInt32(at + 4, true) * 2 ** 32 + view.getUint32(at, true);
    if (!(id > last)) return NaN;
    last = id;
  }
  return last;
}

/** Those of a table. */
export class IntegerIds {
  readonly #ids: Buffer;
  #length = 0;

  constructor(count: number) {
    this.#ids = Buffer.from(new ArrayBuffer(8 * count));
  }

  add(ids: IdBlock): void {
    this.#length += (ids as Buffer).copy(this.#ids, this.#length);
  }

  async refuseRepeats(): Promise<void> {
    if (!Number.isNaN(lastIfRising(this.#ids, -Infinity))) return;
    await findRepeats(new Int32Array(this.#ids.buffer), (index, first) => {
      throw repeatError(index + 1, idIn(this.#ids, index), first + 1);
    });
  }

  at(numbers: number[]): Id[] {
    const view = new DataView(this.#ids.buffer);
    return numbers.map((number) => view.getBigInt64(8 * (number - 1), true));
  }

  close(): void {}
}

interface Kept {
  /** What it gives holds only until the next block is loaded, by any call. */
  load: () => IdBlock;
  /** How many ids come before it, and how many up to its end. */
  before: number;
  end: number;
}

/** The ids of a stream wait in a temporary file, and so do their hashes. The text of a table, whose
 * ids `areHeld`, stays in memory. */
export class BlockIds {
  #spool: Spool;
  readonly #hashes: Hashes | undefined;
  #blocks: Kept[] = [];
  /** Integers need no hashes as long as they rise. This is the last of them, until it is NaN. */
  #highest = -Infinity;

  constructor(
    private readonly areHeld: boolean,
    areTrusted: boolean,
  ) {
    this.#spool = new Spool(areHeld ? Infinity : IN_MEMORY_BYTES);
    this.#hashes = areTrusted ? undefined : new Hashes(this.#spool);
  }

  /** Keeps the ids in these `rows`, or else all. */
  add(all: IdBlock, rows?: Int32Array | number[]): void {
    const ids = rows ? picked(all, rows) : all;
    if (ids.length === 0) return;
    const before = this.#blocks.at(-1)?.end ?? 0;
    const load = this.areHeld ? held(ids) : stored(ids, this.#spool);
    this.#blocks.push({ load, before, end: before + ids.length / (Array.isArray(ids) ? 1 : 8) });
    if (Array.isArray(ids)) this.#hashes?.add(hashesOf(ids));
    else if (this.#hashes) this.#highest = lastIfRising(ids, this.#highest);
  }

  async refuseRepeats(): Promise<void> {
    for (const { load } of Number.isNaN(this.#highest) ? this.#blocks : []) {
      this.#hashes?.add(hashesOf(load()));
      await breathe();
    }
    const suspects = await this.#hashes?.repeated();
    if (!suspects?.size) return;
    const refuseRepeat = repeatRefuser();
    for (const { load, before, end } of this.#blocks) {
      const ids = load();
      const halves = hashesOf(ids);
      for (let at = 0; at < end - before; at++) {
        if (suspects.has(halves[2 * at])) refuseRepeat(before + at + 1, idIn(ids, at));
      }
    }
  }

  /** The ids at these rising `places` among those kept, from 1. */
  at(places: number[]): Id[] {
    const found: Id[] = [];
    for (const [ids, rows] of rowsAt(this.#blocks, places)) {
      for (const at of rows) found.push(idIn(ids, at));
    }
    return found;
  }

  /** Keeps only the ids at these rising `places`. They must be trusted. */
  retain(places: number[]): void {
    const [spool, blocks] = [this.#spool, this.#blocks];
    [this.#spool, this.#blocks] = [new Spool(IN_MEMORY_BYTES), []];
    try {
      for (const [ids, rows] of rowsAt(blocks, places)) this.add(ids, rows);
    } finally {
      spool.close();
    }
  }

  close(): void {
    this.#spool.close();
  }
}

/** The blocks that have some of these rising `places`, each with its rows for them. */
function* rowsAt(blocks: Kept[], places: number[]): Generator<[IdBlock, number[]]> {
  let next = 0;
  for (const { load, before, end } of blocks) {
    const rows = [];
    for (; places[next] <= end; next++) rows.push(places[next] - before - 1);
    if (rows.length > 0) yield [load(), rows];
  }
}

function idIn(ids: IdBlock, at: number): Id {
  return Array.isArray(ids) ? ids[at] : ids.readBigInt64LE(8 * at);
}

function picked(ids: IdBlock, rows: Int32Array | number[]): IdBlock {
  if (Array.isArray(ids)) return Array.from(rows, (at) => ids[at]);
  const bytes = Buffer.allocUnsafe(8 * rows.length);
  rows.forEach((at, index) => bytes.writeBigInt64LE(ids.readBigInt64LE(8 * at), 8 * index));
  return bytes;
}

function held(ids: IdBlock): Kept["load"] {
  return () => ids;
}

/** Apart from `held`, since closures of one scope keep each other's variables alive. */
function stored(ids: IdBlock, spool: Spool): Kept["load"] {
  const areTexts = Array.isArray(ids);
  const read = spool.store(Buffer.from(areTexts ? JSON.stringify(ids) : ids));
  const bytes = () => read(0, undefined, reused);
  return areTexts ? () => JSON.parse(bytes().toString()) as string[] : bytes;
}

/** Looking ids up reads every block. A new buffer for each would leave tens of MB of garbage. */
function reused(size: number): Buffer {
  if (scratch.length < size) scratch = Buffer.allocUnsafe(size);
  return scratch.subarray(0, size);
}
