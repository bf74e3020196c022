/** West protects every point with x' <= x, and so on. */
export type Direction = "west" | "east" | "south" | "north";

/** A whole number. A `number` must be a safe integer. */
export type Whole = number | bigint;

/** One half-plane, for a cost. */
export interface Plan {
  /** A word or its initial in any letter case, or a code from 1 to 4. */
  direction: Direction | (string & {}) | Whole;
  x: Whole;
  y: Whole;
  cost: Whole;
  /** Unique, on every plan or on none. Plans without are numbered from 1. */
  id?: Whole;
}

/** Many plans: an array or a typed array of any kind for each field of a plan. */
export type Columns = { [Field in keyof Plan]: ArrayLike<NonNullable<Plan[Field]>> };

/** The same under the names of the proto's `PlanColumns`. */
export type PlanColumns = { [Field in keyof Columns as `${Field}s`]: Columns[Field] };

/** A table or a record batch of `apache-arrow`. */
export interface ArrowTable {
  readonly numRows: number;
  readonly schema: { readonly fields: readonly { readonly name: string }[] };
  getChild(name: never): unknown;
}

/**
 * An iterable is read only as fast as the server takes it, and may mix plans and columns. Keys
 * are matched in any letter case, and may have a unit after them.
 */
export type Plans =
  | Columns
  | PlanColumns
  | ArrowTable
  | Iterable<Plan | Columns | PlanColumns | ArrowTable>
  | AsyncIterable<Plan | Columns | PlanColumns | ArrowTable>;

/** How to reach a server. Any `tls` option turns TLS on, as does `https://`. */
export interface ClientOptions {
  /** For all attempts of a call together. By default there is no limit. */
  timeoutMs?: number;
  /** How often to try again if the server is busy or out of reach; 5 by default. */
  retries?: number;
  token?: string;
  compression?: "gzip";
  /** PEM certificates to trust in place of Node's own. */
  tlsCa?: string | Uint8Array;
  /** A PEM chain; with `tlsKey`, for mutual TLS. */
  tlsCert?: string | Uint8Array;
  tlsKey?: string | Uint8Array;
  /** The name to expect, if it is not the address's. */
  tlsServerName?: string;
}

export interface CallOptions {
  /** Cancels the call, which rejects with the signal's reason. */
  signal?: AbortSignal;
  /** In place of the client's. */
  timeoutMs?: number;
}

/** How plans are read, and what keeps a long stream small. */
export interface StreamOptions extends CallOptions {
  /** The key or column that has the ids, in place of `id`. */
  idColumn?: string;
  /** Of all cheapest selections, take the one whose plans protect most. Tied plans can then go. */
  ties?: "widest";
  /** The ids are unique, so the server checks only those that it returns. */
  trustIds?: boolean;
}

export interface SweepOptions extends StreamOptions {
  /** The highest coverage that is wanted. Without it, the server must hold all plans. */
  coverageLimit?: Whole;
}

export interface SolveOptions extends StreamOptions {
  /** How often every point must be protected. */
  coverage: Whole;
  /** Whether to prove the cost least. */
  certificate?: boolean;
  /** Whether to tell what would change the answer, in a `PricedAnswer`. */
  prices?: boolean;
}

/** A cheapest selection, or why there is none. `scarecrow verify` reads its `JSON.stringify`. */
export interface Answer {
  /** Null if the coverage is out of reach. */
  totalCost: bigint | null;
  /** In the order given. */
  selectedPlanIds: bigint[];
  planCount: bigint;
  /** Set if the coverage is out of reach. */
  shortfall: Shortfall | null;
  /** Set if it was asked for, and there is a selection. */
  certificate: Witness[] | null;
}

/** An answer that tells what would change it. */
export interface PricedAnswer extends Answer {
  /**
   * For each selected id, the most that the plan may cost and still be in a cheapest selection, or
   * -1 if nothing can replace it. Null if the coverage is out of reach.
   */
  breakEvenCosts: bigint[] | null;
  /** A plan that is not selected lowers the total exactly if it costs less than this. */
  entryPrice(direction: Plan["direction"], x: Whole, y: Whole): bigint;
}

/** The highest reachable coverage, and a point that all plans together protect no more often. */
export interface Shortfall {
  maxCoverage: bigint;
  x: number;
  y: number;
}

/** A weighted point of a certificate. */
export interface Witness {
  x: number;
  y: number;
  weight: bigint;
}

/** The optimum for every reachable coverage. */
export interface Sweep {
  /** Entry k - 1 is the least cost of coverage k. */
  totalCosts: bigint[];
  /** The first 2k reach coverage k at that cost. */
  addedPlanIds: bigint[];
  planCount: bigint;
  maxCoverage: bigint;
}

/** What a server accepts. */
export interface Limits {
  version: string;
  /** So many always fit. A longer stream does if enough of its plans can be dropped. */
  maxPlans: bigint;
  maxMessageBytes: bigint;
  suggestedChunkPlans: bigint;
}
