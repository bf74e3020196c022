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
import type * as pb from "./generated/solver_pb.js";
import { Held } from "./held.js";
import * as methods from "./methods.js";
import { BlockIds, type Id, IntegerIds, refuseRepeatsAmong } from "./own-ids.js";
import { type Packed, Packer } from "./packer.js";
import { packStream, packTable, type Source } from "./reading.js";
import { Screen } from "./screen.js";
import type { StreamOptions } from "./types.js";

export const DEFAULT_SEGMENT_BYTES = 32 << 20;
/** The first shortlist is due at this many plans, or at `PLANS_PER_LAYER` times K if that is more. */
const FIRST_SHORTLIST_PLANS = 1 << 18;
const PLANS_PER_LAYER = 16;
/** After a shortlist in vain, the next waits for this many times the plans. That one, like the
 * first, is asked for only if a sample of one plan in as many has shrunk. */
const BACKOFF = 16;
/** Held plans that are more than a server is sure to take are sent to it on trial, each time that
 * they have grown this much. Its refusal then ends a hopeless stream before that fills the disk. */
const TRIAL_GROWTH = 4;
/** A table is worth shortlisting only if it has this many times the plans of the first shortlist. */
const MIN_TABLE_SHORTLISTS = 12;
/** It is sent whole after all if more than one in this many of its plans have been sent. */
const TABLE_PLANS_PER_SENT_PLAN = 3;
/** What a server usually suggests. */
const USUAL_CHUNK_PLANS = 1 << 15;
const CANNOT_SHORTLIST: number[] = [status.UNIMPLEMENTED, status.RESOURCE_EXHAUSTED];

/** What a call asks, with the client's defaults filled in. */
export interface Query extends StreamOptions {
  /** K; for a sweep, its limit if it has one. */
  coverage: bigint | undefined;
  segmentBytes: number;
}

interface Shortlist {
  survivors: number[];
  screen?: Screen;
}

export class Upload {
  /** How many plans have been read. */
  count = 0;
  hasTextIds = false;
  readonly #firstDue: number;
  /** Whether `#ids` has those of the held plans alone. */
  readonly #holdsIds: boolean;
  #chunkPlans = USUAL_CHUNK_PLANS;
  #maxPlans = Infinity;
  #held: Held;
  #isHeld = false;
  #screen: Screen | undefined;
  #ids: IntegerIds | BlockIds | undefined;
  #reading: AsyncGenerator<Packed, void> | undefined;
  /** Once the source has ended: the check of the ids, beside the call. */
  #checked: Promise<void> | undefined;

  /** It copies columns in memory at once, unless they are more than a segment. */
  constructor(
    private readonly call: Call,
    private readonly source: Source,
    private readonly query: Query,
  ) {
    const { coverage, segmentBytes, trustIds } = query;
    const least = Math.min(FIRST_SHORTLIST_PLANS, Math.floor(segmentBytes / PLAN_BYTES));
    this.#firstDue =
      coverage && segmentBytes ? Math.max(least, PLANS_PER_LAYER * Number(coverage)) : Infinity;
    this.#holdsIds = source.count === undefined && !!trustIds;
    const bytesInMemory = segmentBytes || DEFAULT_SEGMENT_BYTES;
    this.#isHeld = source.reader.hasMetColumns && PLAN_BYTES * (source.count ?? 0) <= bytesInMemory;
    this.#held = new Held(this.#chunkPlans, this.#isHeld ? Infinity : bytesInMemory);
    call.signal.addEventListener("abort", () => {
      // It lets the source clean up, without waiting for one that is stuck.
      this.#reading?.return().catch(() => {});
      this.#held.close();
      this.#ids?.close();
    });
    if (this.#isHeld) for (const packed of packTable(source, this.#packer())) this.#hold(packed);
  }

  /** Call it before `send`. */
  heed({ suggestedChunkPlans, maxPlans }: pb.GetLimitsResponse): void {
    this.#maxPlans = Math.max(Number(maxPlans), 1);
    if (suggestedChunkPlans >= this.#chunkPlans) return;
    this.#chunkPlans = Math.max(Number(suggestedChunkPlans), 1);
    const all = Array.from({ length: this.#held.load().count }, (_, at) => at + 1);
    this.#held = this.#held.retained(all, this.#chunkPlans);
  }

  /** Returns the pages of the call that gives the answer. */
  async send<Page extends { planCount: bigint }>(method: Method<Page>): Promise<Page[]> {
    const { count = Infinity } = this.source;
    if (!this.#isHeld && count >= MIN_TABLE_SHORTLISTS * this.#firstDue) await this.#gather(method);
    const load = this.#isHeld ? this.#held.load() : { count, requests: () => this.#whole() };
    const pages = await send(this.call, method, { ...load, requests: () => this.#checking(load) });
    await this.#checked?.catch((error: unknown) => {
      throw this.source.reader.withCure(error);
    });
    return pages;
  }

  /** The ids are checked once the upload has ended, so that the server works meanwhile. */
  async *#checking(load: Load): AsyncGenerator<Uint8Array> {
    yield* load.requests();
    if (this.#ids && !this.query.trustIds)
      this.#checked ??= breathe().then(() => this.#ids?.refuseRepeats());
    // A call that fails does not wait for it.
    this.#checked?.catch(() => {});
  }

  /** A table that is itself the held plans, packed as they are sent. */
  *#whole(): Generator<Uint8Array> {
    for (const packed of packTable(this.source, this.#packer())) {
      this.#keepIds(packed);
      yield encode(packed.plans, packed.count);
    }
  }

  #packer(): Packer {
    const { costDecimals = 0 } = this.query;
    return new Packer(
      Math.min(this.#chunkPlans, this.#firstDue),
      costDecimals,
      this.source.reader.withCure,
    );
  }

  #hold(packed: Packed): void {
    const rows = this.#screen?.passing(packed.plans, packed.count);
    this.#keepIds(packed, rows);
    this.#held.add(packed.plans, packed.count, packed.first, rows);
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
    const maxPlans = this.#maxPlans;
    const isTable = this.source.count !== undefined;
    let isDoubtful = true;
    let due = Math.min(this.#firstDue, TRIAL_GROWTH * maxPlans);
    let sent = 0;
    if (!isTable) this.#reading = packStream(this.source, this.#packer());
    for await (const packed of this.#reading ?? packTable(this.source, this.#packer())) {
      this.#hold(packed);
      // A source that never waits would keep the event loop from all else.
      await breathe();
      const held = this.#held.count;
      if (held < due || this.count === this.source.count) continue;
      if (isTable && TABLE_PLANS_PER_SENT_PLAN * sent > this.count) return;
      const isWorthAsking: boolean =
        held >= this.#firstDue && (!isDoubtful || !!(await this.#shortlist(BACKOFF)));
      const shortlist: Shortlist | undefined = isWorthAsking ? await this.#shortlist(1) : undefined;
      isDoubtful = !shortlist;
      if (shortlist) {
        this.#screen = shortlist.screen;
        this.#held = this.#held.retained(shortlist.survivors, this.#chunkPlans);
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

  /** The survivors' places and the screen, for one held plan in every `step` and a K as much lower.
   * There are none if more than half survive, or the server cannot tell. */
  async #shortlist(step: number): Promise<Shortlist | undefined> {
    const load: Load = this.#held.load(step);
    const coverage = Math.ceil(Number(this.query.coverage) * (load.count / this.#held.count));
    try {
      const pages = await send(this.call, methods.shortlist(BigInt(coverage), this.query), load);
      const chunks = pages.flatMap((page) => page.chunks);
      const steps = pages[0].screen;
      if (2 * chunks.reduce((sum, chunk) => sum + chunk.directions.length, 0) > load.count)
        return undefined;
      return {
        survivors: methods.survivors(pages),
        screen: steps.length > 0 ? new Screen(steps) : undefined,
      };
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
