// What a source gives: one plan, columns, an Arrow table or an array of these, under whatever keys.
import type { Doubts } from "./doubts.js";
import { InvalidPlans } from "./errors.js";
import type { Packer, PlanColumns } from "./packer.js";
import type { Column } from "./typed.js";
import type { ArrowTable } from "./types.js";
import { plain } from "./values.js";

const FIELDS = ["direction", "x", "y", "cost", "id"] as const;
const UNIT = /\s*(\(.*\)|\[.*\])$/;
const SUGGESTS_IDS =
  /(?<![\p{L}\p{N}])([iI][dD]s?|planid|PLANID|uuid|UUID)(?![\p{L}\p{N}])|[a-z]I[dD](?![\p{L}\p{N}])/u;
/** From here on, a float32 may be a rounded integer. */
const EXACT_FLOATS = 2 ** 24;
/** Arrow's numbers for the types whose typed arrays hold the values themselves. */
const ARROW_INT = 2;
const ARROW_FLOAT = 3;

type Field = (typeof FIELDS)[number];
type Item = Record<string, unknown>;
/** The key of each field. */
type Keys = Record<Field, string>;

const USUAL_KEYS: Keys = { direction: "direction", x: "x", y: "y", cost: "cost", id: "id" };

/** Reads the items of one call. Neighbours mostly share their keys, so those are kept. */
export class ItemReader {
  #keys: Keys | undefined;

  constructor(
    private readonly idColumn: string | undefined,
    readonly doubts: Doubts,
  ) {}

  /** How many plans `item` holds. */
  count(item: unknown): number {
    if (typeof item !== "object" || item === null) return 1;
    if (Array.isArray(item)) return item.reduce((sum: number, one) => sum + this.count(one), 0);
    if (isArrow(item)) return item.numRows;
    const direction = (item as Item)[this.#keysOf(item as Item).direction];
    return isColumn(direction) ? direction.length : 1;
  }

  /** Adds `item` to `packer` if it is one plan, or else returns its columns or its items. */
  read(item: unknown, packer: Packer): PlanColumns | unknown[] | undefined {
    if (Array.isArray(item)) return item as unknown[];
    if (typeof item !== "object" || item === null) {
      const fault = "expected an object with direction, x, y and cost";
      throw new InvalidPlans(`plan ${packer.count + 1}: ${fault}`);
    }
    if (isArrow(item)) return this.#columnsOf(vectorsOf(item));
    const named = item as Item;
    const keys = this.#keysOf(named);
    const direction = named[keys.direction];
    if (isColumn(direction)) return this.#columnsOf(named);
    const id = named[keys.id];
    const hasId = id !== undefined || this.idColumn !== undefined;
    packer.add(direction, named[keys.x], named[keys.y], named[keys.cost], id, hasId);
    return undefined;
  }

  #keysOf(item: Item): Keys {
    const keys = this.#keys;
    const fit =
      keys &&
      item[keys.direction] !== undefined &&
      item[keys.x] !== undefined &&
      item[keys.y] !== undefined &&
      item[keys.cost] !== undefined &&
      (keys.id === "id" || item[keys.id] !== undefined);
    return fit ? keys : (this.#keys = this.#findKeys(item));
  }

  #findKeys(item: Item): Keys {
    const keys = { ...USUAL_KEYS };
    // Only columns may have the plural names of the proto.
    const isTable = isColumn(item.direction ?? item.directions);
    for (const field of FIELDS) {
      const name = field === "id" ? (this.idColumn ?? field) : field;
      const exact = (isTable ? [name, `${name}s`] : [name]).find((key) => item[key] != null);
      keys[field] =
        exact ??
        findKey(item, name, false) ??
        (field === "id" ? name : findKey(item, name, true)) ??
        name;
    }
    // Text counts as ids only under the exact name, since programs rely on numbers otherwise.
    if (
      this.idColumn === undefined &&
      (item[keys.id] === undefined || (!/^ids?$/.test(keys.id) && !holdsNumbers(item[keys.id])))
    ) {
      keys.id = "id";
      const key = Object.keys(item).find(
        (key) => key !== "id" && key !== "ids" && SUGGESTS_IDS.test(key),
      );
      const cure = `to use their own ids, give idColumn: ${JSON.stringify(key)}`;
      if (key) this.doubts.add(`no key is named id, so the plans are numbered from 1; ${cure}`);
    }
    return keys;
  }

  #columnsOf(item: Item): PlanColumns {
    const keys = this.#findKeys(item);
    const columns = FIELDS.map((field) => indexable(item[keys[field]] ?? undefined) as Column);
    columns.forEach((column, index) => {
      const field = FIELDS[index];
      if (field === "id" && column === undefined && this.idColumn === undefined) return;
      if (!isColumn(column))
        throw new InvalidPlans(`the column ${keys[field]} is missing, or is no array`);
      if (column.length !== columns[0].length) {
        const lengths = `${column.length} values, but direction has ${columns[0].length}`;
        throw new InvalidPlans(`the column ${field} has ${lengths}`);
      }
      if (
        column instanceof Float32Array &&
        column.some((value) => Math.abs(value) >= EXACT_FLOATS)
      ) {
        const doubt = `${field} has float32 values of 2^24 or more, which may have been rounded`;
        this.doubts.add(`${doubt}; keep the column as integers`);
      }
    });
    const [direction, x, y, cost, id] = columns;
    return { direction, x, y, cost, id };
  }
}

/** The one key that spells `name` in another case or width, or behind a byte-order mark. */
function findKey(item: Item, name: string, withUnit: boolean): string | undefined {
  const spelling = (key: string) =>
    plain(key)
      .replace(/^[# ]+/, "")
      .replace(withUnit ? UNIT : "", "");
  const found = Object.keys(item).filter((key) => spelling(key) === spelling(name));
  if (found.length > 1)
    throw new InvalidPlans(`both "${found[0]}" and "${found[1]}" name the column ${name}`);
  return found.at(0);
}

function holdsNumbers(value: unknown): boolean {
  const first = isColumn(value) ? ((isVector(value) ? value.get(0) : value[0]) ?? 0) : value;
  return typeof first === "number" || typeof first === "bigint";
}

function isColumn(value: unknown): value is Column {
  return typeof value === "object" && value !== null && "length" in value;
}

export function isArrow(item: object): item is ArrowTable {
  return typeof (item as ArrowTable).getChild === "function";
}

interface ArrowVector extends Iterable<unknown> {
  nullCount: number;
  type: { typeId: number; precision?: number };
  get(index: number): unknown;
  toArray(): Column;
}

function isVector(column: unknown): column is ArrowVector {
  return isColumn(column) && "nullCount" in column && "toArray" in column;
}

/** An Arrow vector has a length, but no values under its indexes. */
function indexable(column: unknown): unknown {
  return isVector(column) ? valuesOf(column) : column;
}

function vectorsOf(table: ArrowTable): Item {
  const named = table.schema.fields.map(({ name }) => [name, table.getChild(name as never)]);
  return Object.fromEntries(named) as Item;
}

/** A typed array would turn a null into 0, and show a decimal's or a half float's bits. */
function valuesOf(vector: ArrowVector): Column {
  const { typeId, precision } = vector.type;
  const isPlain = typeId === ARROW_INT || (typeId === ARROW_FLOAT && precision !== 0);
  return isPlain && vector.nullCount === 0 ? vector.toArray() : Array.from(vector);
}
