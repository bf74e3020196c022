// The service's methods: their headers, and how to read their pages.
import { create, fromBinary, toBinary } from "@bufbuild/protobuf";

import type { Call } from "./call.js";
import { ScarecrowError } from "./errors.js";
import { Feed, type Method } from "./feed.js";
import * as pb from "./generated/solver_pb.js";
import type { SolveOptions, StreamOptions } from "./types.js";

const SOLVER = `/${pb.SolverService.typeName}/`;

function streamFields({
  ties,
  trustIds,
}: StreamOptions): Pick<pb.SweepHeader, "tieBreak" | "trustIds"> {
  return { tieBreak: ties ? pb.TieBreak.WIDEST : pb.TieBreak.UNSPECIFIED, trustIds: !!trustIds };
}

export function solve(
  coverage: bigint,
  options: Omit<SolveOptions, "coverage">,
): Method<pb.SolveResponse> {
  const fields = {
    requiredCoverage: coverage,
    wantCertificate: !!options.certificate,
    wantPrices: !!options.prices,
    wantMask: true,
    ...streamFields(options),
  };
  return {
    path: `${SOLVER}SolvePaged`,
    header: (planCount) =>
      toBinary(
        pb.SolveRequestSchema,
        create(pb.SolveRequestSchema, { header: { ...fields, planCount } }),
      ),
    decode: (page) => fromBinary(pb.SolveResponseSchema, page),
  };
}

export function shortlist(coverage: bigint, options: StreamOptions): Method<pb.ShortlistResponse> {
  return {
    path: `/${pb.ShortlistService.typeName}/Shortlist`,
    header: solve(coverage, options).header,
    decode: (page) => fromBinary(pb.ShortlistResponseSchema, page),
  };
}

export function sweep(
  coverageLimit: bigint | undefined,
  options: StreamOptions,
): Method<pb.SweepResponse> {
  const fields = { coverageLimit, ...streamFields(options) };
  return {
    path: `${SOLVER}Sweep`,
    header: (planCount) =>
      toBinary(
        pb.SweepRequestSchema,
        create(pb.SweepRequestSchema, { header: { ...fields, planCount } }),
      ),
    decode: (page) => fromBinary(pb.SweepResponseSchema, page),
  };
}

export async function getLimits(call: Call): Promise<pb.GetLimitsResponse> {
  const request = new Feed(() => new Uint8Array(), { batches: [] });
  const pages = await call.exchange(`${SOLVER}GetLimits`, request);
  return fromBinary(pb.GetLimitsResponseSchema, Buffer.concat(pages));
}

/** The numbers of the selected plans from a mask, or else the list of their numbers or ids. */
export function selection(pages: pb.SolveResponse[]): number[] | bigint[] {
  const mask = Buffer.concat(pages.flatMap((page) => page.selectedMask));
  if (mask.length === 0) return pages.flatMap((page) => page.selectedPlanIds);
  const numbers = [];
  for (let byte = 0; byte < mask.length; byte++) {
    for (let bits = mask[byte]; bits !== 0; bits &= bits - 1) {
      numbers.push(8 * byte + 32 - Math.clz32(bits & -bits));
    }
  }
  return numbers;
}

/** The numbers of the survivors, of plans that were sent without ids. */
export function survivors(pages: pb.ShortlistResponse[]): number[] {
  const ids = Buffer.concat(pages.flatMap((page) => page.chunks.map((chunk) => chunk.ids)));
  const numbers = Array.from({ length: ids.length / 8 }, (_, at) =>
    Number(ids.readBigInt64LE(8 * at)),
  );
  const fits = (number: number, at: number) =>
    number > (numbers[at - 1] ?? 0) && number <= pages[0].planCount;
  if (numbers.every(fits)) return numbers;
  throw new ScarecrowError("the server's shortlist is not of the plans that were sent");
}
