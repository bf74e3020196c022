// Copies whole ranges of typed arrays. Each function returns false if it has a doubt, and leaves the
// range to be judged one value at a time.
import { endianness } from "node:os";

export type Column = ArrayLike<unknown>;

/** Elsewhere, the bytes of a typed array are not those of the wire. */
export const IS_LITTLE_ENDIAN = endianness() === "LE";

/** Fills `target` from `start` on in `column`, if all values are whole and from `lowest` to `highest`. */
export function copyNumbers(
  column: Column,
  start: number,
  target: Int32Array | Uint8Array,
  lowest: number,
  highest: number,
): boolean {
  if (!ArrayBuffer.isView(column) || !IS_LITTLE_ENDIAN) return false;
  if (column instanceof BigInt64Array) {
    const halves = new Int32Array(column.buffer, column.byteOffset + 8 * start, 2 * target.length);
    for (let at = 0; at < target.length; at++) {
      const low = halves[2 * at];
      if (halves[2 * at + 1] !== low >> 31 || low < lowest || low > highest) return false;
      target[at] = low;
    }
    return true;
  }
  if (typeof column[start] !== "number") return false;
  const values = (column as unknown as Float64Array).subarray(start, start + target.length);
  target.set(values);
  // A value that was cut or wrapped around differs from its copy.
  if (values.constructor !== target.constructor && !areEqual(values, target)) return false;
  return lowest === -(2 ** 31) || areWithin(target, lowest, highest);
}

function areEqual(values: Float64Array, copy: Int32Array | Uint8Array): boolean {
  for (let at = 0; at < values.length; at++) if (values[at] !== copy[at]) return false;
  return true;
}

function areWithin(values: Int32Array | Uint8Array, lowest: number, highest: number): boolean {
  let signs = 0;
  for (let at = 0; at < values.length; at++)
    signs |= (values[at] - lowest) | (highest - values[at]);
  return signs >= 0;
}

/** Like `copyNumbers`, for ids. */
export function copyIds(column: Column, start: number, target: BigInt64Array): boolean {
  if (!ArrayBuffer.isView(column) || !IS_LITTLE_ENDIAN) return false;
  if (column instanceof BigInt64Array) {
    target.set(column.subarray(start, start + target.length));
    return true;
  }
  const halves = new Int32Array(target.buffer, target.byteOffset, 2 * target.length);
  for (let at = 0; at < target.length; at++) {
    const id = column[start + at] as number;
    if (!Number.isSafeInteger(id)) return false;
    halves[2 * at] = id;
    halves[2 * at + 1] = Math.floor(id / 2 ** 32);
  }
  return true;
}
