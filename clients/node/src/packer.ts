// Checks plans, and packs them into columns. Nothing is rounded or wrapped around.
import { inspect } from "node:util";

import { InvalidPlans } from "./errors.js";

type Range = readonly [lowest: number | bigint, highest: number | bigint];

const COORDINATES: Range = [-(2 ** 31), 2 ** 31 - 1];
const COSTS: Range = [0, 2 ** 31 - 1];
const IDS: Range = [-(2n ** 63n), 2n ** 63n - 1n];
export const COVERAGES: Range = [1, IDS[1]];

const DIRECTIONS = new Map<unknown, number>(
  ["west", "east", "south", "north"].flatMap((word, index) => {
    const code = index + 1;
    const spellings = [word, word[0], `direction_${word}`, code, BigInt(code), String(code)];
    return spellings.map((spelling) => [spelling, code] as const);
  }),
);

/** `value`, if it is a whole number within `range`. `plan` is its plan's number, if it has one. */
export function whole(field: string, value: unknown, range: Range, plan?: number): number | bigint {
  if (typeof value !== "number" && typeof value !== "bigint") {
    throw refusal(field, value, "a number or a bigint", plan);
  }
  if (!(range[0] <= value && value <= range[1])) {
    throw refusal(field, value, `between ${range[0]} and ${range[1]}`, plan);
  }
  if (typeof value === "number" && !Number.isSafeInteger(value)) {
    const rounded = "a bigint, since a number this large may have been rounded";
    throw refusal(field, value, Number.isInteger(value) ? rounded : "a whole number", plan);
  }
  return value;
}

function refusal(field: string, value: unknown, expected: string, plan?: number): InvalidPlans {
  const isMissing = value === undefined || value === null || Number.isNaN(value);
  const shown =
    typeof value === "bigint" ? value : inspect(value, { maxStringLength: 40, depth: 0 });
  const fault = isMissing ? "missing" : `${shown}, but must be ${expected}`;
  return new InvalidPlans(`${plan ? `plan ${plan}: ` : ""}${field} is ${fault}`);
}

function directionCode(value: unknown, plan: number): number {
  const code =
    DIRECTIONS.get(value) ??
    DIRECTIONS.get(typeof value === "string" && value.normalize("NFKC").trim().toLowerCase());
  if (code) return code;
  throw refusal("direction", value, "west, east, south or north, an initial, or 1 to 4", plan);
}

/** As the proto's `PlanColumns`. */
export type Packed = Record<"directions" | "xs" | "ys" | "costs" | "ids", Uint8Array>;

export class Packer {
  /** Plans so far, and how many of them wait to be taken. */
  count = 0;
  waiting = 0;
  #hasIds = false;
  readonly #directions: Uint8Array;
  readonly #xs: DataView;
  readonly #ys: DataView;
  readonly #costs: DataView;
  readonly #ids: DataView;

  constructor(capacity: number) {
    const column = (width: number) => new DataView(new ArrayBuffer(width * capacity));
    this.#directions = new Uint8Array(capacity);
    [this.#xs, this.#ys, this.#costs, this.#ids] = [column(4), column(4), column(4), column(8)];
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
    const [plan, at] = [this.count + 1, this.waiting];
    this.#directions[at] = directionCode(direction, plan);
    this.#xs.setInt32(4 * at, Number(whole("x", x, COORDINATES, plan)), true);
    this.#ys.setInt32(4 * at, Number(whole("y", y, COORDINATES, plan)), true);
    this.#costs.setInt32(4 * at, Number(whole("cost", cost, COSTS, plan)), true);
    if (plan === 1) this.#hasIds = hasId;
    if (hasId !== this.#hasIds) {
      const fault = `id is ${hasId ? "set" : "missing"}, unlike plan 1`;
      throw new InvalidPlans(`plan ${plan}: ${fault}; give every plan an id, or none`);
    }
    if (hasId) this.#ids.setBigInt64(8 * at, BigInt(whole("id", id, IDS, plan)), true);
    this.count++;
    this.waiting++;
  }

  /** The waiting plans. The next `add` overwrites them. */
  take(): Packed {
    const plans = this.waiting;
    const bytes = (column: DataView, width: number) =>
      new Uint8Array(column.buffer, 0, width * plans);
    this.waiting = 0;
    return {
      directions: this.#directions.subarray(0, plans),
      xs: bytes(this.#xs, 4),
      ys: bytes(this.#ys, 4),
      costs: bytes(this.#costs, 4),
      ids: bytes(this.#ids, this.#hasIds ? 8 : 0),
    };
  }
}
