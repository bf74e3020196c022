// The requests of one RPC: a header, batches that are at hand, and then the rest of a source.
import { type Batch, countOf } from "./batch.js";
import type { Call, Requests } from "./call.js";
import { ScarecrowError } from "./errors.js";
import type { Reading } from "./reading.js";

/** How much more of a source that can be read only once is kept for another attempt. */
const MAX_KEPT_BYTES = 16 << 20;

/** A method of the service, as one call uses it. */
export interface Method<Page> {
  path: string;
  header: (planCount: bigint | undefined) => Uint8Array;
  decode: (page: Uint8Array) => Page;
}

/** The plans of one RPC. */
export interface Load {
  batches: Batch[];
  rest?: Reading;
  /** How many plans there are in all, if `rest` has some and that is known. */
  count?: number;
  /** Why they cannot be sent again once some have been let go, and what would cure that. */
  obstacle?: string;
  /** Gives all plans anew, if the source can be read again. */
  reload?: () => Load;
  withoutIds?: boolean;
}

/** Sends the plans, and returns the reply's pages. The first has the scalars. */
export async function send<Page extends { planCount: bigint }>(
  call: Call,
  method: Method<Page>,
  load: Load,
): Promise<Page[]> {
  const feed = new Feed(method.header, load);
  const pages = (await call.exchange(method.path, feed)).map((page) => method.decode(page));
  if (pages.at(0)?.planCount === BigInt(feed.count)) return pages;
  throw new ScarecrowError("the server answers for another number of plans than were sent");
}

export class Feed implements Requests {
  /** How many plans have been at hand so far. */
  count: number;
  #room: number;
  #hasLetGo = false;
  /** The index among the load's batches of the next request, where -1 is the header. */
  #position = -1;

  constructor(
    private readonly header: Method<unknown>["header"],
    private load: Load,
  ) {
    this.count = countOf(load.batches);
    this.#room = load.reload ? 0 : MAX_KEPT_BYTES;
  }

  obstacle(): string | undefined {
    return this.#hasLetGo ? this.load.obstacle : undefined;
  }

  restart(): void {
    this.#position = -1;
    if (!this.#hasLetGo || !this.load.reload) return;
    this.load = this.load.reload();
    this.count = this.#room = 0;
    this.#hasLetGo = false;
  }

  async next(): Promise<Uint8Array | undefined> {
    const { batches, rest, withoutIds } = this.load;
    if (this.#position < 0) {
      this.#position = 0;
      const count = !rest || rest.hasEnded ? this.count : this.load.count;
      return this.header(count === undefined ? undefined : BigInt(count));
    }
    if (this.#position === batches.length) {
      if (this.#room < 0) {
        this.#hasLetGo = true;
        this.#position = batches.length = 0;
      }
      const batch = await rest?.next();
      if (!batch) return undefined;
      batches.push(batch);
      this.#room -= batch.size;
      this.count += batch.count;
    }
    const batch = batches[this.#position++];
    return (withoutIds ? batch.withoutIds() : batch).request;
  }
}
