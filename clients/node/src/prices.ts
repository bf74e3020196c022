// Adds what `prices: true` asks for to an answer.
import { notAsAsked } from "./errors.js";
import * as pb from "./generated/solver_pb.js";
import type { Answer, PricedAnswer } from "./types.js";
import { COORDINATES, directionCode, int32 } from "./values.js";

/** Returns the fields that the answer's JSON has beside its own. */
export function addPrices(answer: Answer<unknown>, pages: pb.SolveResponse[]): object {
  const costs = pages.flatMap((page) => page.breakEvenCosts);
  const steps = pages.flatMap((page) => page.entryPrices);
  if (costs.length !== answer.selectedPlanIds.length) throw notAsAsked();
  const entryPrice: PricedAnswer["entryPrice"] = (direction, x, y) => {
    if (answer.shortfall)
      throw new RangeError("a coverage that is out of reach has no entry prices");
    const code = directionCode(direction);
    const point = [int32("x", x, COORDINATES), int32("y", y, COORDINATES)];
    return lookUp(steps, code, point[code <= 2 ? 0 : 1]);
  };
  Object.assign(answer, { breakEvenCosts: answer.shortfall ? null : costs });
  Object.defineProperty(answer, "entryPrice", { value: entryPrice });
  const saved = ({ direction, boundary, price }: pb.EntryPrice) => ({
    direction: `DIRECTION_${pb.Direction[direction]}`,
    boundary,
    price,
  });
  return answer.shortfall ? {} : { entryPrices: steps.map(saved) };
}

/** The steps are ordered by direction, and then by the reach that they ask for. */
function lookUp(steps: pb.EntryPrice[], code: number, own: number): bigint {
  const codeOf = (step: pb.EntryPrice): number => step.direction;
  const isReached = ({ boundary }: pb.EntryPrice) =>
    code % 2 === 1 ? boundary <= own : boundary >= own;
  let low = 0;
  for (let high = steps.length; low < high;) {
    const middle = (low + high) >>> 1;
    const step = steps[middle];
    if (codeOf(step) < code || (codeOf(step) === code && isReached(step))) low = middle + 1;
    else high = middle;
  }
  return low > 0 && codeOf(steps[low - 1]) === code ? steps[low - 1].price : 0n;
}
