// What a shortlist has proved about later plans: which of them can still matter.
import { along, type Checked } from "./batch.js";
import type * as pb from "./generated/solver_pb.js";

export class Screen {
  /** Those of each direction, as the proto orders them. A plan with a higher reach protects more. */
  readonly #reaches: Int32Array[];
  /** The most that a plan may cost, by the number of its direction's steps that it reaches. */
  readonly #costs: Int32Array[];
  readonly #dearest: number;
  #rows = new Int32Array(0);

  /** There must be at least one step. */
  constructor(steps: pb.EntryPrice[]) {
    const codeOf = (step: pb.EntryPrice): number => step.direction;
    const ofEach = [1, 2, 3, 4].map((code) => steps.filter((step) => codeOf(step) === code));
    const costOf = ({ price }: pb.EntryPrice) => Math.min(Number(price), 2 ** 31) - 1;
    this.#reaches = ofEach.map((own) =>
      Int32Array.from(own, (step) => reach(codeOf(step), Number(step.boundary))),
    );
    this.#costs = ofEach.map((own) => Int32Array.from([-1, ...own.map(costOf)]));
    this.#dearest = steps.reduce((highest, step) => Math.max(highest, costOf(step)), 0) | 0;
  }

  /** The rows that pass among the first `count` plans, unless all do. They hold until it is used again. */
  passing([directions, xs, ys, costs]: Checked, count: number): Int32Array | undefined {
    if (this.#rows.length < count) this.#rows = new Int32Array(count);
    const rows = this.#rows;
    // Most plans cost too much wherever they stand.
    const cheap = rowsUpTo(this.#dearest, costs.subarray(0, count), rows);
    let passed = 0;
    for (let index = 0; index < cheap; index++) {
      const at = rows[index];
      const direction = directions[at];
      if (costs[at] <= this.#dearestAt(direction, along(direction, xs[at], ys[at])))
        rows[passed++] = at;
    }
    return passed < count ? rows.subarray(0, passed) : undefined;
  }

  #dearestAt(direction: number, boundary: number): number {
    const reaches = this.#reaches[direction - 1];
    const own = reach(direction, boundary);
    let reached = 0;
    for (let end = reaches.length; reached < end;) {
      const middle = (reached + end) >> 1;
      if (reaches[middle] <= own) reached = middle + 1;
      else end = middle;
    }
    return this.#costs[direction - 1][reached];
  }
}

/** Fills the start of `rows` with those whose costs are at most `dearest`, and returns their count. */
function rowsUpTo(dearest: number, costs: Int32Array, rows: Int32Array): number {
  const count = costs.length | 0;
  let found = 0;
  for (let at = 0; at < count; at++) {
    // Passing over four at a time takes half as long.
    while (
      at + 4 < count &&
      ((dearest - costs[at]) &
        (dearest - costs[at + 1]) &
        (dearest - costs[at + 2]) &
        (dearest - costs[at + 3])) <
        0
    )
      at += 4;
    if (costs[at] <= dearest) rows[found++] = at;
  }
  return found;
}

function reach(direction: number, boundary: number): number {
  return boundary ^ ((direction & 1) - 1);
}
