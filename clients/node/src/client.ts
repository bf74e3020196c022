import { create, fromBinary, toBinary } from "@bufbuild/protobuf";
import type * as grpc from "@grpc/grpc-js";
import { status } from "@grpc/grpc-js";

import { Call } from "./call.js";
import { metadataOf, openChannel } from "./channel.js";
import { checkOptions } from "./doubts.js";
import { errorOfStatus, ignored, ScarecrowError } from "./errors.js";
import * as pb from "./generated/solver_pb.js";
import { statusFields, withJson } from "./json.js";
import { addPrices } from "./prices.js";
import { COVERAGES, whole } from "./values.js";
import type {
  Answer,
  CallOptions,
  ClientOptions,
  Limits,
  Plans,
  PricedAnswer,
  SolveOptions,
  StreamOptions,
  Sweep,
  SweepOptions,
} from "./types.js";
import { Upload } from "./upload.js";

const SOLVER = `/${pb.SolverService.typeName}/`;
const DEFAULT_RETRIES = 5;
/** gRPC cannot encode every deadline. One that is over a year away counts as none. */
const MAX_TIMEOUT_MS = 2 ** 35;

const TLS_OPTIONS = ["tlsCa", "tlsCert", "tlsKey", "tlsServerName"];
const CLIENT_OPTIONS = ["timeoutMs", "retries", "token", "compression", ...TLS_OPTIONS];
const CALL_OPTIONS = ["signal", "timeoutMs"];
const STREAM_OPTIONS = [...CALL_OPTIONS, "ties", "trustIds", "idColumn"];

/** Calls a Scarecrow server. One serves any number of calls at once. */
export class Client {
  readonly #channel: grpc.Client;
  readonly #metadata: grpc.Metadata;
  readonly #options: ClientOptions;
  readonly #calls = new Set<AbortController>();
  #isClosed = false;
  #chunkPlans: number | undefined;

  /** Takes `host:port`, `http://…`, `https://…` or `unix:PATH`, and connects when first used. */
  constructor(address = "localhost:50051", options: ClientOptions = {}) {
    checkOptions(options, CLIENT_OPTIONS);
    this.#metadata = metadataOf(options);
    this.#channel = openChannel(address, options);
    this.#options = { ...options };
  }

  /** The cheapest plans that protect every point `coverage` times. */
  solve(plans: Plans, options: SolveOptions & { prices: true }): Promise<PricedAnswer>;
  solve(plans: Plans, options: SolveOptions): Promise<Answer>;
  async solve(plans: Plans, options: SolveOptions): Promise<Answer> {
    const upload = new Upload(plans, options?.idColumn);
    checkOptions(options, ["coverage", "certificate", "prices", ...STREAM_OPTIONS]);
    const requiredCoverage = BigInt(whole("coverage", options?.coverage, COVERAGES));
    const first = create(pb.SolveRequestSchema, {
      header: {
        requiredCoverage,
        planCount: upload.declaredCount,
        wantCertificate: options.certificate,
        wantPrices: options.prices,
        ...streamFields(options),
      },
    });
    const encoded = await this.#send(
      "SolvePaged",
      toBinary(pb.SolveRequestSchema, first),
      upload,
      options,
    );
    const pages = encoded.map((page) => fromBinary(pb.SolveResponseSchema, page));
    const { totalCost, planCount, shortfall } = firstPage(pages, upload);
    const points = pages.flatMap((page) => page.certificate);
    const answer: Answer = {
      totalCost: shortfall ? null : totalCost,
      selectedPlanIds: pages.flatMap((page) => page.selectedPlanIds),
      planCount,
      shortfall: shortfall
        ? { maxCoverage: shortfall.maxCoverage, x: shortfall.x, y: shortfall.y }
        : null,
      certificate: points.length > 0 ? points.map(({ x, y, weight }) => ({ x, y, weight })) : null,
    };
    const prices = options.prices ? addPrices(answer, pages) : {};
    return withJson(answer, () => ({ ...statusFields(answer), ...prices }));
  }

  /** The optimum for every reachable coverage, or for those up to `coverageLimit`. */
  async sweep(plans: Plans, options: SweepOptions = {}): Promise<Sweep> {
    const upload = new Upload(plans, options.idColumn);
    checkOptions(options, ["coverageLimit", ...STREAM_OPTIONS]);
    const coverageLimit =
      options.coverageLimit === undefined
        ? undefined
        : BigInt(whole("coverageLimit", options.coverageLimit, COVERAGES));
    const header = { planCount: upload.declaredCount, coverageLimit, ...streamFields(options) };
    const first = create(pb.SweepRequestSchema, { header });
    const encoded = await this.#send(
      "Sweep",
      toBinary(pb.SweepRequestSchema, first),
      upload,
      options,
    );
    const pages = encoded.map((page) => fromBinary(pb.SweepResponseSchema, page));
    const { planCount, maxCoverage } = firstPage(pages, upload);
    if (maxCoverage > (coverageLimit ?? maxCoverage)) throw ignored("coverageLimit");
    return withJson({
      totalCosts: pages.flatMap((page) => page.totalCosts),
      addedPlanIds: pages.flatMap((page) => page.addedPlanIds),
      planCount,
      maxCoverage,
    });
  }

  /** What the server accepts. */
  async limits(options: CallOptions = {}): Promise<Limits> {
    checkOptions(options, CALL_OPTIONS);
    return this.#call(options, askForLimits);
  }

  /** Cancels the calls under way, and lets the process exit. */
  close(): void {
    this.#isClosed = true;
    for (const call of this.#calls) call.abort(closedError());
    this.#channel.close();
  }

  #send(
    method: string,
    header: Uint8Array,
    upload: Upload,
    options: CallOptions,
  ): Promise<Buffer[]> {
    const sending = this.#call(options, async (call) => {
      this.#chunkPlans ??= Math.max(Number((await askForLimits(call)).suggestedChunkPlans), 1);
      const chunkPlans = this.#chunkPlans;
      return call.exchange(SOLVER + method, {
        async *start() {
          yield header;
          yield* upload.requests(chunkPlans);
        },
        canRestart: () => upload.canRestart,
      });
    });
    return sending.finally(() => upload.close());
  }

  async #call<T>({ signal, timeoutMs }: CallOptions, work: (call: Call) => Promise<T>): Promise<T> {
    if (this.#isClosed) throw closedError();
    signal?.throwIfAborted();
    const controller = new AbortController();
    const abort = () => controller.abort(signal?.reason);
    const deadline = deadlineAfter(timeoutMs ?? this.#options.timeoutMs ?? Infinity);
    const retries = this.#options.retries ?? DEFAULT_RETRIES;
    signal?.addEventListener("abort", abort);
    this.#calls.add(controller);
    try {
      return await work(
        new Call(this.#channel, this.#metadata, controller.signal, deadline, retries),
      );
    } finally {
      this.#calls.delete(controller);
      signal?.removeEventListener("abort", abort);
    }
  }
}

function deadlineAfter(timeoutMs: number): number {
  if (Number.isNaN(Number(timeoutMs))) throw new TypeError("timeoutMs must be a number");
  return timeoutMs > MAX_TIMEOUT_MS ? Infinity : Date.now() + timeoutMs;
}

function streamFields({ ties, trustIds }: StreamOptions): {
  tieBreak: pb.TieBreak;
  trustIds?: boolean;
} {
  if (ties !== undefined && ties !== "widest")
    throw new TypeError('ties must be "widest" or undefined');
  return { tieBreak: ties ? pb.TieBreak.WIDEST : pb.TieBreak.UNSPECIFIED, trustIds };
}

async function askForLimits(call: Call): Promise<Limits> {
  const requests = { start: () => [new Uint8Array()], canRestart: () => true };
  const pages = await call.exchange(`${SOLVER}GetLimits`, requests);
  const reply = fromBinary(pb.GetLimitsResponseSchema, Buffer.concat(pages));
  const { version, maxPlans, maxMessageBytes, suggestedChunkPlans } = reply;
  return withJson({ version, maxPlans, maxMessageBytes, suggestedChunkPlans });
}

/** The one with the scalars. */
function firstPage<Page extends { planCount: bigint }>(pages: Page[], upload: Upload): Page {
  if (pages.at(0)?.planCount === upload.count) return pages[0];
  throw new ScarecrowError("the server answers for another number of plans than were sent");
}

function closedError(): ScarecrowError {
  return errorOfStatus(status.CANCELLED, "the client is closed");
}
