import { status } from "@grpc/grpc-js";

import { Call } from "./call.js";
import { errorOfStatus, notAsAsked, type ScarecrowError } from "./errors.js";
import type * as pb from "./generated/solver_pb.js";
import { bearer, metadataOf } from "./headers.js";
import { statusFields, withJson } from "./json.js";
import * as methods from "./methods.js";
import { CALL, checkOptions, CLIENT, SOLVE, SWEEP } from "./options.js";
import type { Id } from "./own-ids.js";
import { addPrices } from "./prices.js";
import { Source } from "./reading.js";
import { Replicas } from "./replicas.js";
import type {
  Answer,
  CallOptions,
  ClientOptions,
  Limits,
  Plans,
  PricedAnswer,
  SolveOptions,
  Solver,
  StreamOptions,
  Sweep,
  SweepOptions,
} from "./types.js";
import { DEFAULT_SEGMENT_BYTES, Upload } from "./upload.js";
import { COVERAGES, whole } from "./values.js";

/** Calls a Scarecrow server. One serves any number of calls at once. */
export class Client implements Solver {
  readonly #replicas: Replicas;
  readonly #options: ClientOptions;
  readonly #calls = new Set<Call>();
  #isClosed = false;
  /** They are known once a server has shown that it is new enough. */
  #limits: pb.GetLimitsResponse | undefined;

  /**
   * Takes `host:port`, `http://…`, `https://…` or `unix:PATH`, or an array of replicas. It connects
   * when first used.
   */
  constructor(
    address: string | readonly string[] = "localhost:50051",
    options: ClientOptions = {},
  ) {
    checkOptions(options, CLIENT);
    const hasHeader = metadataOf(options.metadata).get("authorization").length > 0;
    if (typeof options.token === "string") bearer(options.token);
    this.#replicas = new Replicas(address, options);
    if (options.token != null || hasHeader) this.#replicas.checkTokenMayGo();
    this.#options = { ...options };
  }

  /** The cheapest plans that protect every point `coverage` times. */
  solve(plans: Plans, options: SolveOptions & { prices: true }): Promise<PricedAnswer>;
  solve(plans: Plans, options: SolveOptions): Promise<Answer>;
  solve(
    plans: Plans<string>,
    options: SolveOptions & { prices: true },
  ): Promise<PricedAnswer<string>>;
  solve(plans: Plans<string>, options: SolveOptions): Promise<Answer<string>>;
  // `ReturnType` and `Parameters` take the last overload.
  solve(plans: Plans, options: SolveOptions): Promise<Answer>;
  async solve(plans: unknown, options: SolveOptions): Promise<Answer<Id>> {
    checkOptions(options, SOLVE);
    const source = new Source(plans, options?.idColumn ?? undefined);
    const coverage = BigInt(whole("coverage", options?.coverage, COVERAGES));
    return this.#upload(source, coverage, options, async (upload) => {
      const pages = await upload.send(methods.solve(coverage, options));
      const answer = answerOf(pages, upload);
      const isAsAsked =
        BigInt(answer.selectedPlanIds.length) === 2n * coverage &&
        (answer.certificate !== null || !options.certificate);
      if (!answer.shortfall && !isAsAsked) throw notAsAsked();
      const notation = {
        ...(options.prices ? addPrices(answer, pages) : {}),
        costDecimals: (options.costDecimals ?? this.#options.costDecimals) || null,
        textIds: upload.hasTextIds || null,
        idColumn: source.reader.idColumn,
      };
      return withJson(answer, () => ({ ...statusFields(answer), ...notation }));
    });
  }

  /** The optimum for every reachable coverage, or for those up to `coverageLimit`. */
  sweep(plans: Plans, options?: SweepOptions): Promise<Sweep>;
  sweep(plans: Plans<string>, options?: SweepOptions): Promise<Sweep<string>>;
  sweep(plans: Plans, options?: SweepOptions): Promise<Sweep>;
  async sweep(plans: unknown, options: SweepOptions = {}): Promise<Sweep<Id>> {
    checkOptions(options, SWEEP);
    const source = new Source(plans, options.idColumn ?? undefined);
    const limit =
      options.coverageLimit === undefined
        ? undefined
        : BigInt(whole("coverageLimit", options.coverageLimit, COVERAGES));
    return this.#upload(source, limit, options, async (upload) => {
      const pages = await upload.send(methods.sweep(limit, options));
      const { maxCoverage } = pages[0];
      if (maxCoverage > (limit ?? maxCoverage)) throw notAsAsked();
      return withJson({
        totalCosts: pages.flatMap((page) => page.totalCosts),
        addedPlanIds: upload.idsAt(pages.flatMap((page) => page.addedPlanIds)),
        planCount: BigInt(upload.count),
        maxCoverage,
      });
    });
  }

  /** What the server accepts. */
  async limits(options: CallOptions = {}): Promise<Limits> {
    checkOptions(options, CALL);
    const reply = await this.#call(options, methods.getLimits);
    const { version, maxPlans, maxMessageBytes, suggestedChunkPlans } = reply;
    return withJson({ version, maxPlans, maxMessageBytes, suggestedChunkPlans });
  }

  /** Cancels the calls under way, and lets the process exit. A channel of the caller's stays open. */
  close(): void {
    this.#isClosed = true;
    for (const call of this.#calls) call.abort(closedError());
    this.#replicas.close();
  }

  #upload<T>(
    source: Source,
    coverage: bigint | undefined,
    options: StreamOptions,
    work: (upload: Upload) => Promise<T>,
  ): Promise<T> {
    const query = {
      ...options,
      coverage,
      costDecimals: options.costDecimals ?? this.#options.costDecimals,
      segmentBytes: options.segmentBytes ?? this.#options.segmentBytes ?? DEFAULT_SEGMENT_BYTES,
    };
    return this.#call(options, async (call) => {
      // Before anything is awaited, so that the caller may fill its arrays again at once.
      const upload = new Upload(call, source, query);
      this.#limits ??= newEnough(await methods.getLimits(call));
      upload.heed(this.#limits);
      return work(upload);
    });
  }

  async #call<T>(options: CallOptions, work: (call: Call) => Promise<T>): Promise<T> {
    if (this.#isClosed) throw closedError();
    const call = new Call(this.#replicas, this.#options, options);
    this.#calls.add(call);
    try {
      return await call.run(() => work(call));
    } finally {
      this.#calls.delete(call);
    }
  }
}

function answerOf(pages: pb.SolveResponse[], upload: Upload): Answer<Id> {
  const { totalCost, shortfall } = pages[0];
  const { ids, numbers } = upload.named(methods.selection(pages));
  const points = pages.flatMap((page) => page.certificate);
  const answer = {
    totalCost: shortfall ? null : totalCost,
    selectedPlanIds: ids,
    planCount: BigInt(upload.count),
    shortfall: shortfall
      ? { maxCoverage: shortfall.maxCoverage, x: shortfall.x, y: shortfall.y }
      : null,
    certificate: points.length > 0 ? points.map(({ x, y, weight }) => ({ x, y, weight })) : null,
  };
  // Not enumerable, so that an answer still equals one that a program has written out.
  const value = numbers.map((number) => number - 1);
  return Object.defineProperty(answer, "selectedRows", { value });
}

/** Refuses a server that does not take boundaries yet. */
function newEnough(limits: pb.GetLimitsResponse): pb.GetLimitsResponse {
  const [major, minor] = limits.version.split(".").map(Number);
  if (major > 0 || minor >= 2) return limits;
  const cause = `the server has version ${JSON.stringify(limits.version)}`;
  throw errorOfStatus(status.UNIMPLEMENTED, `${cause}, but this client needs 0.2.0 or later`);
}

function closedError(): ScarecrowError {
  return errorOfStatus(status.CANCELLED, "the client is closed");
}
