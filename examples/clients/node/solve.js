// Solves a contest file with the scarecrow-client package: node solve.js FILE [HOST:PORT]
import { readFileSync } from "node:fs";

import { Client, InvalidPlans } from "scarecrow-client";

const [path, address = "localhost:50051"] = process.argv.slice(2);
if (!path) throw new Error("usage: node solve.js FILE [HOST:PORT]");
const client = new Client(address, { timeoutMs: 600_000 });
try {
  const numbers = readFileSync(path, "utf8").trim().split(/\s+/).map(Number);
  const [count, coverage] = numbers;
  if (numbers.length !== 2 + 4 * count) {
    throw new Error(`plan_count is ${count}, but ${numbers.length - 2} values follow`);
  }
  const [direction, x, y, cost] = [2, 3, 4, 5].map((first) =>
    new Float64Array(count).map((_, plan) => numbers[first + 4 * plan]),
  );
  const answer = await client.solve({ direction, x, y, cost }, { coverage });
  console.log(`${answer.totalCost ?? -1}\n${answer.selectedPlanIds.join(" ")}`);
} catch (error) {
  const cause = error instanceof InvalidPlans ? `INVALID_ARGUMENT: ${error.message}` : error;
  console.error(`${path}: ${cause}`);
  process.exitCode = 1;
} finally {
  client.close();
}
