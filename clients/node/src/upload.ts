// Brings the caller's plans to a server, and tells which of them its reply means.
import { MAX_PLAN_BYTES } from "./batch.js";
import type { Call } from "./call.js";
import { InvalidPlans, isFromServer, ScarecrowError } from "./errors.js";
import { type Load, type Method, send } from "./feed.js";
import { type Id, refuseRepeatsAmong } from "./own-ids.js";
import { Reading, type Source } from "./reading.js";
import { NO_SEGMENTS, type Query, Segments } from "./segments.js";

/** Some of the caller's plans. */
export interface Named {
  ids: Id[];
  /** From 1. They are unknown if the server has answered with ids. */
  numbers?: number[];
}

export class Upload {
  readonly #isSegmented: boolean;
  readonly #segments: Segments;
  #reading: Reading;

  constructor(
    private readonly call: Call,
    private readonly source: Source,
    private readonly query: Query,
  ) {
    this.#isSegmented = source.count === undefined && query.segmentBytes > 0;
    this.#segments = new Segments(call, query);
    // A segment may be a batch too long, so batches are a small part of one.
    const most = this.#isSegmented
      ? Math.ceil(query.segmentBytes / (4 * MAX_PLAN_BYTES))
      : Infinity;
    this.#reading = new Reading(source, query, Math.min(query.chunkPlans, most));
    call.signal.addEventListener("abort", () => this.#reading.close());
  }

  get count(): bigint {
    return BigInt(this.#reading.count);
  }

  get hasTextIds(): boolean {
    return this.#reading.hasTextIds;
  }

  async send<Page extends { planCount: bigint }>(method: Method<Page>): Promise<Page[]> {
    const load = this.#isSegmented ? await this.#segments.cutDown(this.#reading) : this.#whole();
    const { withCure } = this.source.reader;
    const pages = await send(this.call, method, load).catch((error: unknown) => {
      if (!(error instanceof InvalidPlans && isFromServer(error))) throw error;
      const renumbered = (number: string) => `${this.#segments.inStream(Number(number))}`;
      const refusal = new InvalidPlans(error.message.replace(/(?<=plan )\d+/g, renumbered));
      // All else has been checked here, so what the server refuses is a repeat.
      throw this.#reading.sendsIds ? withCure(refusal) : refusal;
    });
    await this.#reading.checked?.catch((error: unknown) => {
      throw withCure(error);
    });
    return pages;
  }

  /** From the ids in the server's reply. Trusted ids that stayed here are checked only now. */
  named(replied: number[] | bigint[]): Named {
    const { sendsIds, ownIds, count } = this.#reading;
    if (sendsIds) return { ids: replied.map(BigInt) };
    const numbers = replied.map((number) => this.#segments.inStream(Number(number)));
    if (!numbers.every((number) => number >= 1 && number <= count)) {
      throw new ScarecrowError("the server names a plan that was not sent");
    }
    const ids = ownIds?.ofPlans(numbers) ?? numbers.map(BigInt);
    try {
      if (ownIds && this.query.trustIds) refuseRepeatsAmong(numbers, ids);
    } catch (error) {
      throw this.source.reader.withCure(error);
    }
    return { ids, numbers };
  }

  #whole(): Load {
    const { count } = this.source;
    if (count === undefined) return { batches: [], rest: this.#reading, obstacle: NO_SEGMENTS };
    const reload = () => {
      this.#reading.close();
      this.#reading = new Reading(this.source, this.query, this.query.chunkPlans);
      return this.#whole();
    };
    return { batches: [], rest: this.#reading, count, reload };
  }
}
