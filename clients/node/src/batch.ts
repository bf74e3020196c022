// Checked plans, as columns and as one encoded request.
import { IS_LITTLE_ENDIAN } from "./typed.js";

export const PLAN_BYTES = 9;
const COLUMNS_FIELD = 3;
/** The fields of the directions, the boundaries and the costs in the proto's PlanColumns. */
const FIELDS = [1, 6, 4];

export type Checked = [directions: Uint8Array, xs: Int32Array, ys: Int32Array, costs: Int32Array];

/** Room for the boundaries, while `encode` runs. */
let scratch = new Int32Array(0);

export function roomFor(count: number): Checked {
  return [
    new Uint8Array(count),
    new Int32Array(count),
    new Int32Array(count),
    new Int32Array(count),
  ];
}

/** Picks the coordinate that matters, by arithmetic, since a branch would often be mispredicted. */
export function along(direction: number, x: number, y: number): number {
  return x ^ ((x ^ y) & -((direction - 1) >> 1));
}

function writeBoundaries(
  directions: Uint8Array,
  xs: Int32Array,
  ys: Int32Array,
  to: Int32Array,
): void {
  const count = to.length | 0;
  for (let at = 0; at < count; at++) to[at] = along(directions[at], xs[at], ys[at]);
}

export function bytesOf({ buffer, byteOffset, byteLength }: ArrayBufferView): Buffer {
  return Buffer.from(buffer, byteOffset, byteLength);
}

/**
 * Makes one copy of the first `count` plans, where the protobuf runtime would make three. The
 * request suits every method, since all number `columns` alike.
 */
export function encode([directions, xs, ys, costs]: Checked, count: number): Buffer {
  if (scratch.length < count) scratch = new Int32Array(count);
  writeBoundaries(directions, xs, ys, scratch.subarray(0, count));
  const parts = [directions, scratch, costs].flatMap((column, at) => {
    let bytes = bytesOf(column.subarray(0, count));
    if (!IS_LITTLE_ENDIAN && at > 0) bytes = Buffer.from(bytes).swap32();
    return [fieldPrefix(FIELDS[at], bytes.length), bytes];
  });
  const length = parts.reduce((sum, part) => sum + part.length, 0);
  return Buffer.concat([fieldPrefix(COLUMNS_FIELD, length), ...parts]);
}

/** The direction, boundary and cost of one of the `count` plans that `encode` has put in `request`. */
export function decoder(request: Buffer, count: number): (at: number) => [number, number, number] {
  const prefix = fieldPrefix(0, 4 * count).length;
  const costs = request.length - 4 * count;
  const boundaries = costs - prefix - 4 * count;
  const directions = boundaries - prefix - count;
  return (at) => [
    request[directions + at],
    request.readInt32LE(boundaries + 4 * at),
    request.readInt32LE(costs + 4 * at),
  ];
}

/** The tag of a length-delimited field, and its length as a varint. */
function fieldPrefix(field: number, length: number): Uint8Array {
  const prefix = [(field << 3) | 2];
  for (; length >= 0x80; length >>>= 7) prefix.push((length & 0x7f) | 0x80);
  return Uint8Array.of(...prefix, length);
}
