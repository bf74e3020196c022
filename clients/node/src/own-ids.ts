// Ids that stay with the caller: all text, and the integers of plans that are in memory. The server
// numbers the plans, and these turn its numbers back.
import { findRepeats, Hashes, hashesOf, repeatError } from "./repeats.js";
import { Spool } from "./spool.js";

const IN_MEMORY_BYTES = 4 << 20;

export type Id = bigint | string;

interface NamedPlan {
  number: number;
  id: Id;
}

export interface OwnIds {
  refuseRepeats(): Promise<void>;
  /** The ids of the plans with these `numbers`. */
  ofPlans(numbers: number[]): Id[];
  close(): void;
}

/** Takes plans by their numbers, in any order, and their `ids`. */
export function refuseRepeatsAmong(numbers: number[], ids: Id[]): void {
  const rising = [...numbers.keys()].sort((a, b) => numbers[a] - numbers[b]);
  refuseFirstRepeat(rising.map((at) => ({ number: numbers[at], id: ids[at] })));
}

/** Takes plans in rising order. */
function refuseFirstRepeat(plans: Iterable<NamedPlan>): void {
  const numbersOf = new Map<Id, number>();
  for (const { number, id } of plans) {
    const first = numbersOf.get(id);
    if (first) throw repeatError(number, id, first);
    numbersOf.set(id, number);
  }
}

export class IntegerIds implements OwnIds {
  /** As on the wire. */
  readonly #ids: DataView;
  #length = 0;

  constructor(count: number) {
    this.#ids = new DataView(new ArrayBuffer(8 * count));
  }

  add(ids: Uint8Array): void {
    new Uint8Array(this.#ids.buffer).set(ids, this.#length);
    this.#length += ids.length;
  }

  async refuseRepeats(): Promise<void> {
    if (this.#rise()) return;
    await findRepeats(new Int32Array(this.#ids.buffer), (index, first) => {
      throw repeatError(index + 1, this.#ids.getBigInt64(8 * index, true), first + 1);
    });
  }

  /** Rounding can hide a rise, but cannot feign one. */
  #rise(): boolean {
    let last = -Infinity;
    for (let at = 0; at < this.#length; at += 8) {
      const id = this.#ids.getInt32(at + 4, true) * 2 ** 32 + this.#ids.getUint32(at, true);
      if (id <= last) return false;
      last = id;
    }
    return true;
  }

  ofPlans(numbers: number[]): Id[] {
    return numbers.map((number) => this.#ids.getBigInt64(8 * (number - 1), true));
  }

  close(): void {}
}

/** The ids of one request. */
interface Block {
  load: () => string[];
  /** The numbers of its first plan, and of the plan after its last. */
  first: number;
  end: number;
}

/** Those of a stream wait in a temporary file, and so do their hashes. */
export class TextIds implements OwnIds {
  readonly #spool: Spool;
  readonly #hashes: Hashes | undefined;
  readonly #blocks: Block[] = [];

  constructor(
    private readonly areHeld: boolean,
    areTrusted: boolean,
  ) {
    this.#spool = new Spool(areHeld ? Infinity : IN_MEMORY_BYTES);
    this.#hashes = areTrusted ? undefined : new Hashes(this.#spool);
  }

  add(ids: string[]): void {
    const first = this.#blocks.at(-1)?.end ?? 1;
    const load = this.areHeld ? held(ids) : stored(ids, this.#spool);
    this.#blocks.push({ load, first, end: first + ids.length });
    this.#hashes?.add(hashesOf(ids));
  }

  async refuseRepeats(): Promise<void> {
    const suspects = await this.#hashes?.repeated();
    if (suspects?.size) refuseFirstRepeat(this.#withHashes(suspects));
  }

  /** The plans whose hashes have these `lowHalves`. */
  *#withHashes(lowHalves: Set<number>): Generator<NamedPlan> {
    for (const { load, first } of this.#blocks) {
      const ids = load();
      const halves = hashesOf(ids);
      for (const [at, id] of ids.entries()) {
        if (lowHalves.has(halves[2 * at])) yield { number: first + at, id };
      }
    }
  }

  ofPlans(numbers: number[]): Id[] {
    const found = new Array<string>(numbers.length).fill("");
    const rising = [...numbers.keys()].sort((a, b) => numbers[a] - numbers[b]);
    let next = 0;
    for (const { load, first, end } of this.#blocks) {
      let ids;
      for (; next < rising.length && numbers[rising[next]] < end; next++) {
        ids ??= load();
        found[rising[next]] = ids[numbers[rising[next]] - first];
      }
    }
    return found;
  }

  close(): void {
    this.#spool.close();
  }
}

function held(ids: string[]): Block["load"] {
  return () => ids;
}

/** Apart from `held`, since closures of one scope keep each other's variables alive. */
function stored(ids: string[], spool: Spool): Block["load"] {
  const read = spool.store(Buffer.from(JSON.stringify(ids)));
  return () => JSON.parse(read().toString()) as string[];
}
