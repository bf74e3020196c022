// Checks plans, and packs them into columns.
import { type Checked, roomFor } from "./batch.js";
import { InvalidPlans } from "./errors.js";
import type { IdBlock } from "./own-ids.js";
import { areInRange, type Column, copyIds, int32s } from "./typed.js";
import {
  COORDINATES,
  COSTS,
  costUnits,
  directionCode,
  IDS,
  int32,
  textId,
  whole,
} from "./values.js";

/** Columns of one length. */
export type PlanColumns = Record<"direction" | "x" | "y" | "cost", Column> & { id?: Column };

/** Some plans. The arrays may be longer, and hold only until the next plan is added. */
export interface Packed {
  plans: Checked;
  count: number;
  /** The number of the first. */
  first: number;
  ids?: IdBlock;
}

export class Packer {
  /** How many plans have been added. */
  count = 0;
  /** How many of them wait to be taken. */
  waiting = 0;
  #hasIds = false;
  /** Set if the first id is text. */
  #texts: string[] | undefined;
  /** They grow up to the `capacity`, so that a small call stays small. */
  #plans = roomFor(0);
  #codes = new Int32Array(0);
  /** The caller's own arrays take the place of `#plans` where they would fill it. */
  #lent: Checked | undefined;
  #ids = new DataView(new ArrayBuffer(0));

  constructor(
    private readonly capacity: number,
    readonly costDecimals: number,
    /** Completes an error about an id. */
    private readonly withCure: (error: unknown) => unknown,
  ) {}

  get isFull(): boolean {
    return this.waiting === this.capacity;
  }

  #makeRoom(count: number): void {
    if (this.waiting + count <= this.#codes.length) return;
    const room = Math.min(
      Math.max(this.waiting + count, 4 * this.#codes.length + 16),
      this.capacity,
    );
    const [plans, ids] = [roomFor(room), new Uint8Array(8 * room)];
    plans.forEach((column, field) => column.set(this.#plans[field]));
    ids.set(new Uint8Array(this.#ids.buffer));
    [this.#plans, this.#ids] = [plans, new DataView(ids.buffer)];
    this.#codes = new Int32Array(room);
  }

  add(
    direction: unknown,
    x: unknown,
    y: unknown,
    cost: unknown,
    id: unknown,
    hasId: boolean,
  ): void {
    const plan = this.count + 1;
    const at = this.waiting;
    this.#makeRoom(1);
    this.#plans[0][at] = directionCode(direction, plan);
    this.#plans[1][at] = int32("x", x, COORDINATES, plan);
    this.#plans[2][at] = int32("y", y, COORDINATES, plan);
    this.#plans[3][at] = this.costDecimals
      ? costUnits(cost, this.costDecimals, plan)
      : int32("cost", cost, COSTS, plan);
    try {
      this.#addId(id, hasId, plan, at);
    } catch (error) {
      throw this.withCure(error);
    }
    this.count++;
    this.waiting++;
  }

  #addId(id: unknown, hasId: boolean, plan: number, at: number): void {
    if (plan === 1) {
      this.#hasIds = hasId;
      this.#texts = typeof id === "string" ? [] : undefined;
    }
    if (hasId !== this.#hasIds) {
      const fault = `id is ${hasId ? "set" : "missing"}, unlike plan 1`;
      throw new InvalidPlans(`plan ${plan}: ${fault}; give every plan an id, or none`);
    }
    if (this.#texts) {
      this.#texts.push(textId(id, plan));
    } else if (typeof id === "number" && Number.isSafeInteger(id)) {
      this.#ids.setInt32(8 * at, id, true);
      this.#ids.setInt32(8 * at + 4, Math.floor(id / 2 ** 32), true);
    } else if (hasId) {
      this.#ids.setBigInt64(8 * at, BigInt(whole("id", id, IDS, plan)), true);
    }
  }

  /** Adds the plans from `start` on, until it is full. Returns where it stopped. */
  addColumns(columns: PlanColumns, start: number): number {
    const { direction, x, y, cost, id } = columns;
    const count = Math.min(direction.length - start, this.capacity - this.waiting);
    this.#makeRoom(count);
    if (this.#copyTyped(columns, start, count)) {
      this.#hasIds = id !== undefined;
      this.count += count;
      this.waiting += count;
    } else {
      for (let at = start; at < start + count; at++) {
        this.add(direction[at], x[at], y[at], cost[at], id?.[at], id !== undefined);
      }
    }
    return start + count;
  }

  #copyTyped({ direction, x, y, cost, id }: PlanColumns, start: number, count: number): boolean {
    const at = this.waiting;
    if (this.costDecimals || this.#texts) return false;
    if (this.count > 0 && this.#hasIds !== (id !== undefined)) return false;
    const room = this.#plans.map((column) => column.subarray(at, at + count)) as Checked;
    const codes =
      direction instanceof Uint8Array
        ? direction.subarray(start, start + count)
        : int32s(direction, start, this.#codes.subarray(0, count));
    const xs = int32s(x, start, room[1]);
    const ys = int32s(y, start, room[2]);
    const costs = int32s(cost, start, room[3]);
    if (!(codes && xs && ys && costs && areInRange(codes, costs))) return false;
    if (id && !copyIds(id, start, new BigInt64Array(this.#ids.buffer, 8 * at, count))) return false;
    room[0].set(codes);
    if (count === this.capacity) this.#lent = [room[0], xs, ys, costs];
    else [xs, ys, costs].forEach((column, axis) => room[axis + 1].set(column));
    return true;
  }

  take(): Packed {
    const count = this.waiting;
    const ids =
      this.#texts ?? (this.#hasIds ? Buffer.from(this.#ids.buffer, 0, 8 * count) : undefined);
    this.#texts &&= [];
    const plans = this.#lent ?? this.#plans;
    this.#lent = undefined;
    this.waiting = 0;
    return { plans, count, first: this.count - count + 1, ids };
  }
}
