// One RPC with plans, through as many attempts as it takes.
import type { Call } from "./call.js";
import { ScarecrowError } from "./errors.js";

/** A method of the service, as one call uses it. */
export interface Method<Page> {
  path: string;
  header: (planCount: bigint) => Uint8Array;
  decode: (page: Uint8Array) => Page;
}

/** The plans of one RPC. */
export interface Load {
  count: number;
  /** Gives them all, for each attempt. */
  requests: () => Iterable<Uint8Array> | AsyncIterable<Uint8Array>;
}

/** Sends the plans, and returns the reply's pages. The first has the scalars. */
export async function send<Page extends { planCount: bigint }>(
  call: Call,
  method: Method<Page>,
  load: Load,
): Promise<Page[]> {
  async function* requests(): AsyncGenerator<Uint8Array, undefined> {
    yield method.header(BigInt(load.count));
    yield* load.requests();
  }
  const pages = (await call.exchange(method.path, requests)).map((page) => method.decode(page));
  if (pages.at(0)?.planCount === BigInt(load.count)) return pages;
  throw new ScarecrowError("the server answers for another number of plans than were sent");
}
