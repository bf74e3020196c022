// The one way of plans to a server: read, screen, hold, shortlist, and then solve what is held.
//
// A shortlist stands for all the plans that it was made from, and its screen tells which later ones
// can matter. No call is open while a source is read, and no server keeps anything between calls.
import { setImmediate as breathe } from "node:timers/promises";

import { status } from "@grpc/grpc-js";

import { encode, PLAN_BYTES } from "./batch.js";
import type { Call } from "./call.js";
import { ScarecrowError } from "./errors.js";
import { type Load, type Method, send } from "./feed.js";
import { Held } from "./held.js";
import * as methods from "./methods.js";
import { BlockIds, type Id, IntegerIds, refuseRepeatsAmong } from "./own-ids.js";
import { type Packed } from "./packer.js";
import { pack, type Source } from "./reading.js";
import { Screen } from "./screen.js";
import type { StreamOptions } from "./types.js";

export const DEFAULT_SEGMENT_BYTES = 32 << 20;
/** The first shortlist is due at this many plans, or at `PLANS_PER_LAYER` times K if that is more. */
const FIRST_SHORTLIST_PLANS = 1 << 18;
const PLANS_PER_LAYER = 16;
/** After a shortlist in vain, the next waits for this many times the plans. It is asked for only if
 * a sample of one part in as many has shrunk. */
const BACKOFF = 16;
/** Held plans that are more than a server is sure to take are sent to it on trial, each time that
 * they have grown this much. Its refusal then ends a hopeless stream before that fills the disk. */
const TRIAL_GROWTH = 4;
/** A table gains from shortlists only if they spare it all but one in this many plans. */
const TABLE_PLANS_PER_SENT_PLAN = 4;
const CANNOT_SHORTLIST: number[] = [status.UNIMPLEMENTED, status.RESOURCE_EXHAUSTED];

/** What a call asks, with the client's defaults and the server's limits filled in. */
export interface Query extends StreamOptions {
  /** K; for a sweep, its limit if it has one. */
  coverage: bigint | undefined;
  segmentBytes: number;
  chunkPlans: number;
  maxPlans: number;
}

export class Upload {
  /** How many plans have been read. */
  count = 0;
  hasTextIds = false;
  readonly #firstDue: number;
  /** Whether `#ids` has those of the held plans alone. */
  readonly #holdsIds: boolean;
  #held: Held;
  #isHeld = false;
  #screen: Screen | undefined;
  #ids: IntegerIds | BlockIds | undefined;
  #reading: AsyncGenerator<Packed, void> | undefined;
  /** Once the source has ended: the check of the ids, beside the call. */
  #checked: Promise<void> | undefined;

  constructor(
    private readonly call: Call,
    private readonly source: Source,
    private readonly query: Query,
  ) {
    const { coverage, segmentBytes, chunkPlans, trustIds } = query;
    const least = Math.min(FIRST_SHORTLIST_PLANS, Math.floor(segmentBytes / PLAN_BYTES));
    this.#firstDue =
      coverage && segmentBytes ? Math.max(least, PLANS_PER_LAYER * Number(coverage)) : Infinity;
    this.#holdsIds = source.count === undefined && !!trustIds;
    this.#held = new Held(chunkPlans, segmentBytes || DEFAULT_SEGMENT_BYTES);
    call.signal.addEventListener("abort", () => {
      // It lets the source clean up, without waiting for one that is stuck.
      this.#reading?.return().catch(() => {});
      this.#held.close();
      this.#ids?.close();
    });
  }

  /** Returns the pages of the call that gives the answer. */
  async send<Page extends { planCount: bigint }>(method: Method<Page>): Promise<Page[]> {
    const { count = Infinity } = this.source;
    if (count >= TABLE_PLANS_PER_SENT_PLAN * this.#firstDue) await this.#gather(method);
    const load = this.#isHeld ? this.#held.load() : { count, requests: () => this.#whole() };
    const pages = await send(this.call, method, load);
    await this.#checked?.catch((error: unknown) => {
      throw this.source.reader.withCure(error);
    });
    return pages;
  }

  /** A table that is itself the held plans, packed as they are sent. */
  async *#whole(): AsyncGenerator<Uint8Array> {
    for await (const packed of this.#read()) {
      this.#keepIds(packed);
      yield encode(packed.plans, packed.count);
    }
  }

  async *#read(): AsyncGenerator<Packed> {
    const { chunkPlans, costDecimals = 0, trustIds } = this.query;
    yield* (this.#reading = pack(this.source, Math.min(chunkPlans, this.#firstDue), costDecimals));
    // After the upload has ended, so that the server works meanwhile.
    if (this.#ids && !trustIds) this.#checked ??= breathe().then(() => this.#ids?.refuseRepeats());
    // A call that fails does not wait for it.
    this.#checked?.catch(() => {});
  }

  #keepIds({ ids, first, count }: Packed, rows?: Int32Array): void {
    this.call.signal.throwIfAborted();
    // A table may be read again.
    if (first <= this.count) return;
    this.count += count;
    if (!ids) return;
    this.hasTextIds = Array.isArray(ids);
    const total = this.source.count;
    this.#ids ??=
      total === undefined || this.hasTextIds
        ? new BlockIds(total !== undefined, !!this.query.trustIds)
        : new IntegerIds(total);
    this.#ids.add(ids, this.#holdsIds ? rows : undefined);
  }

  /** Reads all plans, and holds those that can matter. For a table, it gives up as soon as sending
   * that whole is the quicker way. */
  async #gather(method: Method<{ planCount: bigint }>): Promise<void> {
    const { maxPlans } = this.query;
    const isTable = this.source.count !== undefined;
    let isDoubtful = isTable;
    let due = Math.min(this.#firstDue, TRIAL_GROWTH * maxPlans);
    let sent = 0;
    for await (const packed of this.#read()) {
      const rows = this.#screen?.passing(packed.plans, packed.count);
      this.#keepIds(packed, rows);
      this.#held.add(packed.plans, packed.count, packed.first, rows);
      // A source that never waits would keep the event loop from all else.
      await breathe();
      const held = this.#held.count;
      if (held < due || this.count === this.source.count) continue;
      if (isTable && TABLE_PLANS_PER_SENT_PLAN * sent > this.count) return;
      const isWorthAsking: boolean =
        held >= this.#firstDue && (!isDoubtful || !!(await this.#shortlist(BACKOFF)));
      const shortlist = isWorthAsking ? await this.#shortlist(1) : undefined;
      isDoubtful = !shortlist;
      if (shortlist) {
        this.#screen = shortlist.screen;
        this.#held = this.#held.retained(shortlist.survivors);
        if (this.#holdsIds && this.#ids instanceof BlockIds) this.#ids.retain(shortlist.survivors);
        sent += held;
        due = Math.max(this.#firstDue, 4 * this.#held.count);
      } else if (isTable) {
        return;
      } else {
        if (held > maxPlans) await send(this.call, method, this.#held.load());
        due = Math.min(BACKOFF * held, TRIAL_GROWTH * Math.max(held, maxPlans));
      }
    }
    this.#isHeld = true;
  }

  /** The survivors' places and the screen, for one held part in every `step` and a K as much lower.
   * There are none if more than half survive, or the server cannot tell. */
  async #shortlist(step: number): Promise<{ survivors: number[]; screen?: Screen } | undefined> {
    const load: Load = this.#held.load(step);
    const coverage = Math.ceil(Number(this.query.coverage) * (load.count / this.#held.count));
    try {
      const pages = await send(this.call, methods.shortlist(BigInt(coverage), this.query), load);
      const survivors = methods.survivors(pages);
      const steps = pages[0].screen;
      if (2 * survivors.length > load.count) return undefined;
      return { survivors, screen: steps.length > 0 ? new Screen(steps) : undefined };
    } catch (error) {
      if (error instanceof ScarecrowError && CANNOT_SHORTLIST.includes(error.code))
        return undefined;
      throw error;
    }
  }

  /** The plans at these rising `places` in the call. Trusted ids are checked only here. */
  named(places: number[]): { ids: Id[]; numbers: number[] } {
    const sent = this.#isHeld ? this.#held.count : this.count;
    methods.checkPlaces(places, sent);
    const numbers = sent < this.count ? this.#held.numbersAt(places) : places;
    const ids = this.#ids?.at(this.#holdsIds ? places : numbers) ?? numbers.map(BigInt);
    try {
      if (this.#ids && this.query.trustIds) refuseRepeatsAmong(numbers, ids);
    } catch (error) {
      throw this.source.reader.withCure(error);
    }
    return { ids, numbers };
  }

  /** Like `named`, for `places` in any order. */
  idsAt(places: bigint[]): Id[] {
    if (!this.#ids && (!this.#isHeld || this.#held.count === this.count)) return places;
    const given = places.map(Number);
    const order = [...given.keys()].sort((a, b) => given[a] - given[b]);
    const rising = this.named(order.map((at) => given[at])).ids;
    const ids = [...rising];
    order.forEach((at, rank) => (ids[at] = rising[rank]));
    return ids;
  }
}
