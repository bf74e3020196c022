// Copies whole ranges of typed arrays. Each function returns false if it has a doubt, and leaves the
// range to be judged one value at a time.
import { endianness } from "node:os";

export type Column = ArrayLike<unknown>;

/** Elsewhere, the bytes of a typed array are not those of the wire. */
export const IS_LITTLE_ENDIAN = endianness() === "LE";

/** As many values from `start` on as fit the `room`, if they are 32-bit integers. Unless the column
 * has that type, they are copied there. */
export function int32s(column: Column, start: number, room: Int32Array): Int32Array | false {
  if (column instanceof Int32Array) return column.subarray(start, start + room.length);
  if (!ArrayBuffer.isView(column) || !IS_LITTLE_ENDIAN) return false;
  if (column instanceof BigInt64Array) {
    const halves = new Int32Array(column.buffer, column.byteOffset + 8 * start, 2 * room.length);
    for (let at = 0; at < room.length; at++) {
      room[at] = halves[2 * at];
      if (halves[2 * at + 1] !== room[at] >> 31) return false;
    }
    return room;
  }
  if (typeof column[start] !== "number") return false;
  const values = (column as unknown as Float64Array).subarray(start, start + room.length);
  room.set(values);
  // A value that was cut or wrapped around differs from its copy.
  for (let at = 0; at < values.length; at++) if (values[at] !== room[at]) return false;
  return room;
}

export function areInRange(directions: Uint8Array | Int32Array, costs: Int32Array): boolean {
  const count = costs.length | 0;
  let directionBits = 0;
  let costBits = 0;
  let at = 0;
  // Four at a time take half as long.
  for (; at + 4 <= count; at += 4) {
    directionBits |=
      (directions[at] - 1) |
      (directions[at + 1] - 1) |
      (directions[at + 2] - 1) |
      (directions[at + 3] - 1);
    costBits |= costs[at] | costs[at + 1] | costs[at + 2] | costs[at + 3];
  }
  for (; at < count; at++) {
    directionBits |= directions[at] - 1;
    costBits |= costs[at];
  }
  return directionBits >>> 2 === 0 && costBits >= 0;
}

/** Fills `target` from `start` on in `column`, if all values are whole. */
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
