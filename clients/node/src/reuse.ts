// Refuses a source that an earlier call has begun to read. Its leftover rows would get an answer.
// An iterator or a stream is refused outright. Another iterable may start again by itself, so it is
// refused unless it shows that it has.
import { inspect } from "node:util";

import { InvalidPlans } from "./errors.js";

interface Trace {
  firstItem?: string;
  hasEnded?: boolean;
}

const TRACES = new WeakMap<object, Trace>();

/** One call's reading of a source. Make it just before the first item is asked for. */
export class Use {
  readonly #earlier: Trace | undefined;
  readonly #trace: Trace = {};
  readonly #isSpentByReading: boolean;

  constructor(private readonly source: object) {
    this.#isSpentByReading = ["next", "pipe", "getReader"].some((name) => name in source);
    this.#earlier = source instanceof Set ? undefined : TRACES.get(source);
    if (!this.#earlier) TRACES.set(source, this.#trace);
    else if (this.#isSpentByReading) throw refusal();
  }

  see(item: unknown): void {
    if (this.#trace.firstItem !== undefined) return;
    const summary = this.#isSpentByReading ? "" : inspect(item, { maxArrayLength: 6 });
    const { firstItem = summary, hasEnded } = this.#earlier ?? {};
    if (!hasEnded && firstItem !== summary) throw refusal();
    this.#trace.firstItem = summary;
    TRACES.set(this.source, this.#trace);
  }

  end(): void {
    if (this.#trace.firstItem === undefined && this.#earlier?.firstItem !== undefined)
      throw refusal();
    this.#trace.hasEnded = true;
  }
}

function refusal(): InvalidPlans {
  return new InvalidPlans("an earlier call has read from this source of plans; give a new one");
}
