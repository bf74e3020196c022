// Checks plans, and packs them into columns.
import { InvalidPlans } from "./errors.js";
import { type Column, copyIds, copyNumbers } from "./typed.js";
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

/** The waiting plans, as on the wire. The views hold until the next plan is added. */
export interface Packed {
  columns: Uint8Array[];
  ids?: Uint8Array;
  texts?: string[];
}

export class Packer {
  /** How many plans have been added. */
  count = 0;
  /** How many of them wait to be taken. */
  waiting = 0;
  #hasIds = false;
  /** Set if the first id is text. */
  #texts: string[] | undefined;
  readonly #directions: Uint8Array;
  readonly #xs: DataView;
  readonly #ys: DataView;
  readonly #costs: DataView;
  readonly #ids: DataView;

  constructor(
    capacity: number,
    readonly costDecimals: number,
    /** Completes an error about an id. */
    private readonly withCure: (error: unknown) => unknown,
  ) {
    const column = (width: number) => new DataView(new ArrayBuffer(width * capacity));
    this.#directions = new Uint8Array(capacity);
    this.#xs = column(4);
    this.#ys = column(4);
    this.#costs = column(4);
    this.#ids = column(8);
  }

  get isFull(): boolean {
    return this.waiting === this.#directions.length;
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
    this.#directions[at] = directionCode(direction, plan);
    this.#xs.setInt32(4 * at, int32("x", x, COORDINATES, plan), true);
    this.#ys.setInt32(4 * at, int32("y", y, COORDINATES, plan), true);
    const units = this.costDecimals
      ? costUnits(cost, this.costDecimals, plan)
      : int32("cost", cost, COSTS, plan);
    this.#costs.setInt32(4 * at, units, true);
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
    const count = Math.min(direction.length - start, this.#directions.length - this.waiting);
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
    const room = (column: DataView) => new Int32Array(column.buffer, 4 * at, count);
    return (
      this.costDecimals === 0 &&
      !this.#texts &&
      (this.count === 0 || this.#hasIds === (id !== undefined)) &&
      copyNumbers(direction, start, this.#directions.subarray(at, at + count), 1, 4) &&
      copyNumbers(x, start, room(this.#xs), ...COORDINATES) &&
      copyNumbers(y, start, room(this.#ys), ...COORDINATES) &&
      copyNumbers(cost, start, room(this.#costs), ...COSTS) &&
      (!id || copyIds(id, start, new BigInt64Array(this.#ids.buffer, 8 * at, count)))
    );
  }

  take(): Packed {
    const plans = this.waiting;
    const bytes = (column: DataView, width: number) =>
      new Uint8Array(column.buffer, 0, width * plans);
    const columns = [
      this.#directions.subarray(0, plans),
      bytes(this.#xs, 4),
      bytes(this.#ys, 4),
      bytes(this.#costs, 4),
    ];
    const texts = this.#texts;
    this.#texts &&= [];
    this.waiting = 0;
    return { columns, texts, ids: this.#hasIds && !texts ? bytes(this.#ids, 8) : undefined };
  }
}
