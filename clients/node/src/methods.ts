// The service's methods: their headers, and how to read their pages.
import { create, fromBinary, toBinary } from "@bufbuild/protobuf";

import { GET_LIMITS } from "./attempt.js";
import type { Call } from "./call.js";
import { ScarecrowError } from "./errors.js";
import type { Method } from "./feed.js";
import * as pb from "./generated/solver_pb.js";
import type { SolveOptions, StreamOptions } from "./types.js";

const SOLVER = `/${pb.SolverService.typeName}/`;

function tieBreakOf({ ties }: StreamOptions): pb.TieBreak {
  return ties ? pb.TieBreak.WIDEST : pb.TieBreak.UNSPECIFIED;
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
    tieBreak: tieBreakOf(options),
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
  const fields = { coverageLimit, tieBreak: tieBreakOf(options) };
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
  const pages = await call.exchange(GET_LIMITS, () => [new Uint8Array()].values());
  return fromBinary(pb.GetLimitsResponseSchema, Buffer.concat(pages));
}

/** The places of the selected plans, from a mask or from a list. */
export function selection(pages: pb.SolveResponse[]): number[] {
  const mask = Buffer.concat(pages.flatMap((page) => page.selectedMask));
  if (mask.length === 0) return pages.flatMap((page) => page.selectedPlanIds).map(Number);
  const numbers = [];
  for (let byte = 0; byte < mask.length; byte++) {
    for (let bits = mask[byte]; bits !== 0; bits &= bits - 1) {
      numbers.push(8 * byte + 32 - Math.clz32(bits & -bits));
    }
  }
  return numbers;
}

/** The places of the survivors among the plans that were sent. */
export function survivors(pages: pb.ShortlistResponse[]): number[] {
  const ids = Buffer.concat(pages.flatMap((page) => page.chunks.map((chunk) => chunk.ids)));
  const places = [];
  for (let at = 0; at < ids.length; at += 8)
    places.push(ids.readUInt32LE(at) + 2 ** 32 * ids.readInt32LE(at + 4));
  checkPlaces(places, Number(pages[0].planCount));
  return places;
}

export function checkPlaces(places: number[], planCount: number): void {
  if (places.every((place, at) => place > (at > 0 ? places[at - 1] : 0) && place <= planCount))
    return;
  throw new ScarecrowError("the reply cannot be trusted: it names a plan that was not sent");
}
