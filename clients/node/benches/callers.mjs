// Node's part in clients/python/benches/callers.py. It holds the plans in one form. For each line on
// stdin, it makes one call, and prints its seconds and its total cost.
import { readFileSync } from "node:fs";
import { createInterface } from "node:readline";

import { Client } from "../dist/index.js";

const [address, file, coverage, form] = process.argv.slice(2);
const numbers = new Int32Array(new Uint8Array(readFileSync(file)).buffer);
const count = numbers.length / 4;
const [codes, x, y, cost] = [0, 1, 2, 3].map((at) => numbers.slice(at * count, (at + 1) * count));
const words = ["west", "east", "south", "north"];
const asObject = (code, at) => ({ direction: words[code - 1], x: x[at], y: y[at], cost: cost[at] });
const plans =
  form === "objects"
    ? Array.from(codes, asObject)
    : { direction: Uint8Array.from(codes), x, y, cost };

const client = new Client(address);
const lines = createInterface(process.stdin)[Symbol.asyncIterator]();
while (!(await lines.next()).done) {
  const start = performance.now();
  const { totalCost } = await client.solve(plans, { coverage: Number(coverage) });
  console.log(`[${(performance.now() - start) / 1000}, ${totalCost}]`);
}
client.close();
