// Checked plans, as one encoded request.

/** The bytes of a plan in each field of the proto's PlanColumns. The last has the ids. */
const WIDTHS = [1, 4, 4, 4, 8];
export const MAX_PLAN_BYTES = 21;
const COLUMNS_FIELD = 3;
/** What a batch takes beside its plans. */
const OVERHEAD_BYTES = 128;

/** It suits every method, since all number `columns` alike. */
export class Batch {
  readonly count: number;
  readonly request: Uint8Array;
  readonly #fields: number;

  /** Makes one copy of the `columns`. The protobuf runtime would make three. */
  constructor(columns: Uint8Array[]) {
    const parts = columns.flatMap((column, at) => [fieldPrefix(at + 1, column.length), column]);
    const length = parts.reduce((sum, part) => sum + part.length, 0);
    this.count = columns[0].length;
    this.request = Buffer.concat([fieldPrefix(COLUMNS_FIELD, length), ...parts]);
    this.#fields = columns.length;
  }

  get size(): number {
    return this.request.length + OVERHEAD_BYTES;
  }

  /** Views of the request. */
  columns(): Uint8Array[] {
    const views = [];
    let end = this.request.length;
    for (const width of WIDTHS.slice(0, this.#fields).reverse()) {
      const length = width * this.count;
      views.unshift(this.request.subarray(end - length, end));
      end -= length + fieldPrefix(0, length).length;
    }
    return views;
  }

  withoutIds(): Batch {
    return this.#fields < WIDTHS.length ? this : new Batch(this.columns().slice(0, -1));
  }
}

export function countOf(batches: Batch[]): number {
  return batches.reduce((sum, batch) => sum + batch.count, 0);
}

/** The plans of `batches` with these rising `numbers`, in new batches. */
export function pick(batches: Batch[], numbers: number[], chunkPlans: number): Batch[] {
  const picked = [];
  let source = 0;
  let before = 0;
  let from = batches[0].columns();
  for (let start = 0; start < numbers.length; start += chunkPlans) {
    const wanted = numbers.slice(start, start + chunkPlans);
    const columns = from.map((_, field) => new Uint8Array(WIDTHS[field] * wanted.length));
    for (const [at, number] of wanted.entries()) {
      while (number > before + batches[source].count) {
        before += batches[source++].count;
        from = batches[source].columns();
      }
      for (let field = 0; field < columns.length; field++) {
        const width = WIDTHS[field];
        const offset = width * (number - before - 1);
        for (let byte = 0; byte < width; byte++) {
          columns[field][width * at + byte] = from[field][offset + byte];
        }
      }
    }
    picked.push(new Batch(columns));
  }
  return picked;
}

/** The tag of a length-delimited field, and its length as a varint. */
function fieldPrefix(field: number, length: number): Uint8Array {
  const prefix = [(field << 3) | 2];
  for (; length >= 0x80; length >>>= 7) prefix.push((length & 0x7f) | 0x80);
  return Uint8Array.of(...prefix, length);
}
