// The plans that can still matter, with their numbers. Any call with them can be sent again.
import { along, bytesOf, type Checked, decoder, encode, roomFor } from "./batch.js";
import type { Load } from "./feed.js";
import { Spool, type Stored } from "./spool.js";

/** The plans of one request. */
interface Part {
  count: number;
  request: Stored;
  /** That of the first plan if they go up by 1, or else all as doubles. */
  numbers: number | Stored;
}

export class Held {
  count = 0;
  readonly #spool: Spool;
  readonly #parts: Part[] = [];
  /** The newest plans, which are still too few for a part. They grow, so a small call stays small. */
  #filling = roomFor(0);
  #numbers = new Float64Array(0);
  #waiting = 0;

  constructor(
    private readonly chunkPlans: number,
    private readonly bytesInMemory: number,
  ) {
    this.#spool = new Spool(bytesInMemory);
  }

  close(): void {
    this.#spool.close();
  }

  /** Adds the plans in these `rows`, or else all `count`. They are numbered from `first`. */
  add(plans: Checked, count: number, first: number, rows?: Int32Array): void {
    if (!rows && count >= this.chunkPlans / 4) {
      this.#seal();
      this.#parts.push({ count, request: this.#spool.store(encode(plans, count)), numbers: first });
      this.count += count;
      return;
    }
    const [directions, xs, ys, costs] = plans;
    for (let index = 0; index < (rows?.length ?? count); index++) {
      const at = rows ? rows[index] : index;
      this.#push(first + at, directions[at], along(directions[at], xs[at], ys[at]), costs[at]);
    }
  }

  #push(number: number, direction: number, boundary: number, cost: number): void {
    if (this.#waiting === this.#numbers.length) this.#grow();
    const at = this.#waiting++;
    this.#filling[0][at] = direction;
    this.#filling[1][at] = this.#filling[2][at] = boundary;
    this.#filling[3][at] = cost;
    this.#numbers[at] = number;
    this.count++;
    if (this.#waiting === this.chunkPlans) this.#seal();
  }

  #grow(): void {
    const room = Math.min(4 * this.#waiting + 16, this.chunkPlans);
    const [filling, numbers] = [roomFor(room), new Float64Array(room)];
    filling.forEach((column, field) => column.set(this.#filling[field]));
    numbers.set(this.#numbers);
    [this.#filling, this.#numbers] = [filling, numbers];
  }

  #seal(): void {
    const count = this.#waiting;
    if (count === 0) return;
    const first = this.#numbers[0];
    const isRun = this.#numbers[count - 1] - first === count - 1;
    this.#parts.push({
      count,
      request: this.#spool.store(encode(this.#filling, count)),
      numbers: isRun ? first : this.#spool.store(bytesOf(this.#numbers.slice(0, count))),
    });
    this.#waiting = 0;
  }

  /** Parts that are spread evenly, and have at least one plan in every `step`. */
  load(step = 1): Load {
    this.#seal();
    const parts: Part[] = [];
    let [seen, count] = [0, 0];
    for (const part of this.#parts) {
      seen += part.count;
      if (step * count >= seen) continue;
      parts.push(part);
      count += part.count;
    }
    return {
      count,
      *requests() {
        for (const part of parts) yield part.request();
      },
    };
  }

  /** The numbers of the plans at these rising `places`, from 1. */
  numbersAt(places: number[]): number[] {
    const numbers: number[] = [];
    this.#visit(places, () => (number) => numbers.push(number));
    return numbers;
  }

  /** Only the plans at these rising `places`. This one is closed. */
  retained(places: number[], chunkPlans: number): Held {
    const kept = new Held(chunkPlans, this.bytesInMemory);
    try {
      this.#visit(places, ({ request, count }) => {
        const planAt = decoder(request(), count);
        return (number, at) => kept.#push(number, ...planAt(at));
      });
    } catch (error) {
      kept.close();
      throw error;
    }
    this.close();
    return kept;
  }

  /** `visitorOf` a part is shown the number and the index of each plan of it among the `places`. */
  #visit(places: number[], visitorOf: (part: Part) => (number: number, at: number) => void): void {
    let next = 0;
    let before = 0;
    for (const part of this.#parts) {
      if (places[next] <= before + part.count) {
        const visit = visitorOf(part);
        const { numbers } = part;
        const listed =
          typeof numbers === "number" || new Float64Array(new Uint8Array(numbers()).buffer);
        for (; places[next] <= before + part.count; next++) {
          const at = places[next] - before - 1;
          visit(listed === true ? Number(numbers) + at : listed[at], at);
        }
      }
      before += part.count;
    }
  }
}
