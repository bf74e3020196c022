import type * as grpc from "@grpc/grpc-js";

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

/** A plan as a database gives it. Numbers may be digits, and ids may be text. */
export interface Row<Id = Whole> {
  direction: Plan["direction"];
  x: Whole | string;
  y: Whole | string;
  cost: Whole | string;
  id?: Id;
}

/** Many plans: an array, a typed array or an Arrow vector for each field of a plan. */
export type Columns<Of = Plan> = {
  [Field in keyof Of]: ArrayLike<NonNullable<Of[Field]>> | ArrowColumn;
};

/** A vector of `apache-arrow`. */
export interface ArrowColumn {
  readonly length: number;
  readonly nullCount: number;
  toArray(): unknown;
}

/** The same under the names of the proto's `PlanColumns`. */
export type PlanColumns<Of = Plan> = {
  [Field in keyof Of as `${Field & string}s`]: Columns<Of>[Field];
};

/** A table or a record batch of `apache-arrow`. */
export interface ArrowTable {
  readonly numRows: number;
  readonly schema: { readonly fields: readonly { readonly name: string }[] };
  getChild(name: never): unknown;
}

type Table<Id> = Columns<Row<Id>> | PlanColumns<Row<Id>> | ArrowTable;
type Item<Id> = Row<Id> | readonly Row<Id>[] | Table<Id>;

/**
 * An iterable may mix plans, arrays of plans and columns. Keys are matched in any letter case, and
 * may have a unit after them.
 */
export type Plans<Id = Whole> = Table<Id> | Iterable<Item<Id>> | AsyncIterable<Item<Id>>;

/** What `Client` does. Code that takes a `Solver` can be tested with a fake one. */
export interface Solver {
  solve(plans: Plans, options: SolveOptions): Promise<Answer>;
  sweep(plans: Plans, options?: SweepOptions): Promise<Sweep>;
  limits(options?: CallOptions): Promise<Limits>;
}

/** Those whose names end in `-bin` take bytes. */
export type Headers = Record<string, string | Uint8Array | undefined> | grpc.Metadata;

/** A client takes these as the defaults of its calls. */
export interface ReadOptions {
  /** The most decimals that a cost may have. Results are in units of the last decimal. */
  costDecimals?: number;
  /**
   * The memory for the plans that can still matter, 32 MiB by default. More go to a temporary file.
   * With 0, all plans are sent in one call.
   */
  segmentBytes?: number;
}

/** How to reach a server. Any `tls` option turns TLS on, as does `https://`. */
export interface ClientOptions extends ReadOptions {
  /** For all attempts of a call together. By default there is no limit. */
  timeoutMs?: number;
  /** How often in a row to try again if no replica can answer; 5 by default. */
  retries?: number;
  /** A function is asked at each attempt. */
  token?: string | (() => string | Promise<string>);
  /** Headers for every call. */
  metadata?: Headers;
  /** gRPC's own, which win. With `channelOverride`, calls go through the caller's channel. */
  channelOptions?: grpc.ClientOptions;
  interceptors?: readonly grpc.Interceptor[];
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
  /** Added to the client's, in place of those of the same name. */
  metadata?: Headers;
}

/** How plans are read, and what keeps a long stream small. */
export interface StreamOptions extends CallOptions, ReadOptions {
  /** The key or column that has the ids. With `false`, the plans are numbered from 1. */
  idColumn?: string | false;
  /** Of all cheapest selections, take the one whose plans protect most. Tied plans can then go. */
  ties?: "widest";
  /** The ids are unique, so only those that may be returned are kept, and checked. */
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
export interface Answer<Id = bigint> {
  /** Null if the coverage is out of reach. */
  totalCost: bigint | null;
  /** In the order given. */
  selectedPlanIds: Id[];
  /** Their positions, from 0. A client always sets them. */
  readonly selectedRows?: number[];
  planCount: bigint;
  /** Set if the coverage is out of reach. */
  shortfall: Shortfall | null;
  /** Set if it was asked for, and there is a selection. */
  certificate: Witness[] | null;
}

/** An answer that tells what would change it. */
export interface PricedAnswer<Id = bigint> extends Answer<Id> {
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
export interface Sweep<Id = bigint> {
  /** Entry k - 1 is the least cost of coverage k. */
  totalCosts: bigint[];
  /** The first 2k reach coverage k at that cost. */
  addedPlanIds: Id[];
  planCount: bigint;
  maxCoverage: bigint;
}

/** What a server accepts. */
export interface Limits {
  version: string;
  /** The number of plans that always fits. A longer stream fits if enough can be dropped. */
  maxPlans: bigint;
  maxMessageBytes: bigint;
  suggestedChunkPlans: bigint;
}
