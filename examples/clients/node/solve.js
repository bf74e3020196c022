// Streams a contest file to a Scarecrow server: node solve.js FILE [HOST:PORT]
import { createReadStream } from "node:fs";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";

import { Client, credentials, status } from "@grpc/grpc-js";
import { loadSync } from "@grpc/proto-loader";

const PROTO = new URL("../../../proto/scarecrow/v1/solver.proto", import.meta.url);
const CHUNK_PLANS = 32_768;
const DEADLINE_MS = 600_000;

// A cost can pass 2^53, where a Number would round it, so 64-bit fields are read as strings.
const definitions = loadSync(fileURLToPath(PROTO), { longs: String, defaults: true });
const { SolvePaged } = /** @type {import("@grpc/proto-loader").ServiceDefinition} */ (
  definitions["scarecrow.v1.SolverService"]
);

/** @typedef {{ totalCost: string, selectedPlanIds: string[] }} Page */

/**
 * @param {string} path
 * @returns {AsyncGenerator<object>}
 */
async function* readRequests(path) {
  /** @type {number[]} */
  let values = [];
  let plans = [];
  let headerSent = false;
  for await (const line of createInterface({ input: createReadStream(path) })) {
    for (const word of line.match(/\S+/g) ?? []) {
      // An enum has 32 bits, and would wrap around.
      const limit = headerSent && values.length === 0 ? 2 ** 31 : 2 ** 53;
      if (!/^-?\d+$/.test(word) || Math.abs(Number(word)) >= limit) {
        throw new Error(`${path}: ${JSON.stringify(word)} is not a whole number in range`);
      }
      values.push(Number(word));
      if (!headerSent && values.length === 2) {
        yield { header: { planCount: values[0], requiredCoverage: values[1] } };
        [values, headerSent] = [[], true];
      } else if (values.length === 4) {
        plans.push({ direction: values[0], x: values[1], y: values[2], cost: values[3] });
        values = [];
      }
      if (plans.length === CHUNK_PLANS) {
        yield { plans };
        plans = [];
      }
    }
  }
  if (values.length > 0) throw new Error(`${path}: the last line is incomplete`);
  yield { plans };
}

/**
 * @param {Client} client
 * @param {AsyncIterable<object>} requests
 * @returns {Promise<{ cost: bigint, ids: string[] }>}
 */
async function solve(client, requests) {
  const call = client.makeBidiStreamRequest(
    SolvePaged.path,
    SolvePaged.requestSerialize,
    SolvePaged.responseDeserialize,
    { deadline: Date.now() + DEADLINE_MS },
  );
  async function upload() {
    for await (const request of requests) {
      // Flow control: the callback comes when the connection has taken the chunk.
      await new Promise((taken) => call.write(request, taken));
      if (call.destroyed) return;
    }
    call.end();
  }
  try {
    /** @type {[Page[], void]} */
    const [pages] = await Promise.all([call.toArray(), upload()]);
    return { cost: BigInt(pages[0].totalCost), ids: pages.flatMap((page) => page.selectedPlanIds) };
  } catch (error) {
    // Never end() after a failure: that would pass half a file off as whole.
    call.cancel();
    throw error;
  }
}

const [path, address = "localhost:50051"] = process.argv.slice(2);
const client = new Client(address, credentials.createInsecure());
try {
  if (!path) throw new Error("usage: node solve.js FILE [HOST:PORT]");
  const { cost, ids } = await solve(client, readRequests(path));
  console.log(`${cost}\n${ids.join(" ")}`);
} catch (error) {
  const { code, details, message } = /** @type {import("@grpc/grpc-js").ServiceError} */ (error);
  console.error(details ? `${status[code]}: ${details}` : message);
  process.exitCode = 1;
} finally {
  client.close();
}
