// Judges one value at a time. Nothing is rounded or wrapped around.
import { inspect } from "node:util";

import { InvalidPlans } from "./errors.js";

export type Range = readonly [lowest: number | bigint, highest: number | bigint];

export const COORDINATES = [-(2 ** 31), 2 ** 31 - 1] as const;
export const COSTS = [0, 2 ** 31 - 1] as const;
export const IDS: Range = [-(2n ** 63n), 2n ** 63n - 1n];
export const COVERAGES: Range = [1, IDS[1]];

const DECIMAL = /^(?=[+-]?\.?\d)([+-]?\d*)(?:\.(\d*))?$/;

const DIRECTIONS = new Map<unknown, number>(
  ["west", "east", "south", "north"].flatMap((word, index) => {
    const code = index + 1;
    const capitalised = word[0].toUpperCase() + word.slice(1);
    const spellings = [
      word,
      capitalised,
      word[0],
      `direction_${word}`,
      code,
      BigInt(code),
      String(code),
    ];
    return spellings.map((spelling) => [spelling, code] as const);
  }),
);

/** As the command line compares words: in any case and width, without blanks around. */
export function plain(word: string): string {
  return word.normalize("NFKC").trim().toLowerCase();
}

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
    throw refusal(field, value, Number.isInteger(value) ? rounded : atMost(field, 0), plan);
  }
  return value;
}

/** Like `whole`, for a range that ends where 32 bits do. It also takes digits, as databases give. */
export function int32(
  field: string,
  value: unknown,
  range: readonly [number, number],
  plan?: number,
): number {
  if (typeof value === "number" && (value | 0) === value && value >= range[0]) return value;
  if (typeof value !== "string") return Number(whole(field, value, range, plan));
  const number = scaled(field, value, 0, plan);
  if (number >= range[0] && number <= range[1]) return number;
  throw refusal(field, value, `between ${range[0]} and ${range[1]}`, plan);
}

/** A cost times 10 to the power of `decimals`. A `number` counts as it prints. */
export function costUnits(value: unknown, decimals: number, plan: number): number {
  const scale = 10 ** decimals;
  if (Number.isNaN(value) || !["number", "bigint", "string"].includes(typeof value)) {
    throw refusal("cost", value, "a number", plan);
  }
  const isText = typeof value === "string";
  const units = isText ? scaled("cost", value, decimals, plan) : Math.round(Number(value) * scale);
  if (units < 0 || units > COSTS[1]) {
    throw refusal("cost", value, `between 0 and ${COSTS[1] / scale}`, plan);
  }
  // Division rounds to the nearest double, which is the one that prints with these digits.
  if (isText || units / scale === Number(value)) return units;
  throw refusal("cost", value, atMost("cost", decimals), plan);
}

/**
 * Refuses floats of these significant `bits` that lie further apart than a unit of the last decimal.
 * `first` is the number of the column's first plan.
 */
export function refuseRounded(
  field: string,
  column: ArrayLike<unknown>,
  bits: number,
  decimals: number,
  first: number,
): void {
  const limit = 2 ** (bits - Math.ceil(Math.log2(10 ** decimals)));
  for (let at = 0; at < column.length; at++) {
    if (Math.abs(Number(column[at])) >= limit) {
      const expected = "of a wider type, since a float this large may have been rounded";
      throw refusal(field, column[at], expected, first + at);
    }
  }
}

/** `text` times 10 to the `decimals`. It is exact as far as any range reaches. */
function scaled(field: string, text: string, decimals: number, plan?: number): number {
  const parts = DECIMAL.exec(text.trim());
  if (!parts) throw refusal(field, text, "a number", plan);
  const [, integer, fraction = ""] = parts;
  if (/[1-9]/.test(fraction.slice(decimals)))
    throw refusal(field, text, atMost(field, decimals), plan);
  return Number(integer + fraction.slice(0, decimals).padEnd(decimals, "0") + ".0");
}

function atMost(field: string, decimals: number): string {
  if (field === "x" || field === "y") {
    const offset = "after subtracting an offset if the values would pass 32 bits";
    return `a whole number; multiply the whole column and round it, ${offset}`;
  }
  return decimals > 0 ? `a number with at most ${decimals} decimals` : "a whole number";
}

export function textId(value: unknown, plan: number): string {
  if (typeof value === "string" && value !== "") return value;
  throw refusal("id", value === "" ? undefined : value, "text, like the first id", plan);
}

export function directionCode(value: unknown, plan?: number): number {
  if (value === 1 || value === 2 || value === 3 || value === 4) return value;
  const code = DIRECTIONS.get(value) ?? DIRECTIONS.get(typeof value === "string" && plain(value));
  if (code) return code;
  throw refusal("direction", value, "west, east, south or north, an initial, or 1 to 4", plan);
}

function refusal(field: string, value: unknown, expected: string, plan?: number): InvalidPlans {
  const isMissing = value === undefined || value === null || Number.isNaN(value);
  const shown =
    typeof value === "bigint" ? value : inspect(value, { maxStringLength: 40, depth: 0 });
  const fault = isMissing ? "missing" : `${shown}, but must be ${expected}`;
  return new InvalidPlans(`${plan ? `plan ${plan}: ` : ""}${field} is ${fault}`);
}
