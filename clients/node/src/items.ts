// What a source gives: one plan, columns, an Arrow table or an array of these, under whatever keys.
import { indexable, isArrow, significantBits } from "./arrow.js";
import { InvalidPlans } from "./errors.js";
import { findKey, keyOfIds, unitOf } from "./names.js";
import type { Packer, PlanColumns } from "./packer.js";
import type { Column } from "./typed.js";
import { plain, refuseRounded } from "./values.js";

const REQUIRED = ["direction", "x", "y", "cost"] as const;
const FIELDS = [...REQUIRED, "id"] as const;
/** An error lists no more of a table's columns. */
const MAX_LISTED = 20;

type Field = (typeof FIELDS)[number];
type Item = Record<string, unknown>;
/** The key of each field. */
type Keys = Record<Field, string>;

const USUAL_KEYS: Keys = { direction: "direction", x: "x", y: "y", cost: "cost", id: "id" };

/** Reads the items of one call. The first settles the key of the ids, and the units. */
export class ItemReader {
  /** Neighbours mostly share their keys, so those are kept. */
  #keys: Keys | undefined;
  #firstKeys: Partial<Keys> = {};
  #idName: string | false | undefined;
  readonly #isNamed: boolean;
  /** Whether `count` has met an item that is not a single plan. */
  hasMetColumns = false;

  constructor(idColumn: string | false | undefined) {
    this.#idName = idColumn;
    this.#isNamed = typeof idColumn === "string";
  }

  /** What a saved answer records, which is nothing for the key `id`. */
  get idColumn(): string | false | null {
    const name = this.#idName ?? "id";
    return name && (plain(name) === "id" ? null : name.trim());
  }

  /** Adds the cure to an `error` about ids that were taken from a key only because of its name. */
  readonly withCure = (error: unknown): unknown => {
    if (error instanceof InvalidPlans && !this.#isNamed && this.idColumn) {
      const cure = "is not the key of the ids, give idColumn: NAME or idColumn: false";
      error.message += `; if ${JSON.stringify(this.idColumn)} ${cure}`;
    }
    return error;
  };

  /** How many plans `item` holds. */
  count(item: unknown): number {
    if (typeof item !== "object" || item === null) return 1;
    if (Array.isArray(item)) return item.reduce((sum: number, one) => sum + this.count(one), 0);
    const direction = isArrow(item)
      ? { length: item.numRows }
      : (item as Item)[this.#keysOf(item as Item).direction];
    this.hasMetColumns ||= isColumn(direction);
    return isColumn(direction) ? direction.length : 1;
  }

  /** Adds `item` to `packer` if it is one plan, or else returns its columns or its items. */
  read(item: unknown, packer: Packer): PlanColumns | unknown[] | undefined {
    if (Array.isArray(item)) return item as unknown[];
    if (typeof item !== "object" || item === null) {
      const fault = "expected an object with direction, x, y and cost";
      throw new InvalidPlans(`plan ${packer.count + 1}: ${fault}`);
    }
    if (isArrow(item)) {
      const names = item.schema.fields.map(({ name }) => name);
      const vectors = names.map((name) => [name, item.getChild(name as never)]);
      return this.#columnsOf(Object.fromEntries(vectors) as Item, packer, names);
    }
    const named = item as Item;
    const keys = this.#keysOf(named);
    const direction = named[keys.direction];
    if (isColumn(direction)) return this.#columnsOf(named, packer);
    const id = this.#idName === false ? undefined : named[keys.id];
    const hasId = id !== undefined || this.#isNamed;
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

  /** `names` are the keys of `item`, with any that its source has twice. */
  #findKeys(item: Item, names = Object.keys(item)): Keys {
    // Only columns may have the plural names of the proto.
    const isTable = isColumn(item.direction ?? item.directions);
    const find = (name: string): string | undefined => {
      const exact = (isTable ? [name, `${name}s`] : [name]).find((key) => item[key] != null);
      const isAlone = exact && names.indexOf(exact) === names.lastIndexOf(exact);
      return isAlone ? exact : (findKey(names, name) ?? exact);
    };
    const keys = { ...USUAL_KEYS };
    for (const field of REQUIRED) {
      const key = find(field) ?? findKey(names, field, true);
      if (key === undefined) continue;
      keys[field] = key;
      const first = (this.#firstKeys[field] ??= key);
      if (first !== key && unitOf(first) !== unitOf(key)) {
        const fault = `the column "${key}" has another unit than "${first}" before it`;
        throw new InvalidPlans(`${fault}; convert all plans to the same`);
      }
    }
    this.#idName ??= find("id") === undefined ? keyOfIds(names) : "id";
    if (this.#idName) keys.id = find(this.#idName) ?? this.#idName;
    return keys;
  }

  #columnsOf(item: Item, packer: Packer, names = Object.keys(item)): PlanColumns {
    const keys = this.#findKeys(item, names);
    const hasIds = this.#idName !== false && (this.#isNamed || item[keys.id] != null);
    const fields = hasIds ? FIELDS : REQUIRED;
    const columns = fields.map((field) => indexable(item[keys[field]]) as Column);
    columns.forEach((column, index) => {
      const field = fields[index];
      if (!isColumn(column)) {
        const found = `the table has ${JSON.stringify(names.slice(0, MAX_LISTED))}`;
        throw new InvalidPlans(`the column ${keys[field]} is missing, or is no array; ${found}`);
      }
      if (column.length !== columns[0].length) {
        const lengths = `${column.length} values, but direction has ${columns[0].length}`;
        throw new InvalidPlans(`the column ${field} has ${lengths}`);
      }
      const bits = significantBits(item[keys[field]]);
      const decimals = field === "cost" ? packer.costDecimals : 0;
      if (bits) refuseRounded(field, column, bits, decimals, packer.count + 1);
    });
    const [direction, x, y, cost, id] = columns;
    return { direction, x, y, cost, id };
  }
}

function isColumn(value: unknown): value is Column {
  return typeof value === "object" && value !== null && "length" in value;
}
