// The values in the tables and vectors of `apache-arrow`, which this package does not import.
import type { Column } from "./typed.js";
import type { ArrowTable } from "./types.js";

/** Arrow's numbers for its types. */
const INT = 2;
const FLOAT = 3;
const DECIMAL = 7;
/** By Arrow's number for the precision: of half and single floats. */
const SIGNIFICANT_BITS = [11, 24];

interface Vector extends Iterable<unknown> {
  nullCount: number;
  type: { typeId: number; precision?: number; scale?: number };
  toArray(): Column;
}

export function isArrow(item: object): item is ArrowTable {
  return typeof (item as ArrowTable).getChild === "function";
}

function isVector(column: unknown): column is Vector {
  return typeof column === "object" && !!column && "nullCount" in column && "toArray" in column;
}

/** How many significant bits the values have, if they are floats with fewer than a `number` has. */
export function significantBits(column: unknown): number | undefined {
  if (isVector(column)) {
    const { typeId, precision = 2 } = column.type;
    return typeId === FLOAT ? SIGNIFICANT_BITS[precision] : undefined;
  }
  const name = ArrayBuffer.isView(column) ? column.constructor.name : "";
  return SIGNIFICANT_BITS[["Float16Array", "Float32Array"].indexOf(name)];
}

/** A vector has a length, but no values under its indexes. Other columns stay as they are. */
export function indexable(column: unknown): unknown {
  if (!isVector(column)) return column;
  const { typeId, precision, scale = 0 } = column.type;
  if (typeId === DECIMAL) {
    return Array.from(column, (words) => words && decimal(words as Uint32Array, scale));
  }
  // A typed array would turn a null into 0, and show a half float's bits.
  const isPlain = typeId === INT || (typeId === FLOAT && precision !== 0);
  return isPlain && column.nullCount === 0 ? column.toArray() : Array.from(column);
}

/** From its units in two's complement, lowest word first: a whole number, or else its digits. */
function decimal(words: Uint32Array, scale: number): bigint | string {
  const bits = [...words].reduceRight((high, word) => (high << 32n) | BigInt(word >>> 0), 0n);
  const units = BigInt.asIntN(32 * words.length, bits);
  const power = 10n ** BigInt(Math.abs(scale));
  if (scale <= 0) return units * power;
  if (units % power === 0n) return units / power;
  const digits = `${units < 0n ? -units : units}`.padStart(scale + 1, "0");
  return `${units < 0n ? "-" : ""}${digits.slice(0, -scale)}.${digits.slice(-scale)}`;
}
