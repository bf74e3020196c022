// The client inside someone's service: what only Node has. `clients/with-postgres` starts a database.
import assert from "node:assert/strict";
import { AsyncLocalStorage } from "node:async_hooks";
import { createRequire } from "node:module";
import { test } from "node:test";

import pg from "pg";
import { Client, ResourceExhausted } from "scarecrow-client";

import { clientOf, eventually, generated, serve } from "./support.mjs";

const grpc = createRequire(import.meta.resolve("scarecrow-client"))("@grpc/grpc-js");
const ONCE = { coverage: 1 };
const PAIR = { direction: [1, 2], x: [5, 5], y: [0, 0], cost: [3, 4] };

test("interceptors run in the caller's context", async (t) => {
  const [tenant, seen] = [new AsyncLocalStorage(), []];
  const interceptor = (options, next) => {
    seen.push(tenant.getStore());
    return new grpc.InterceptingCall(next(options));
  };
  const client = clientOf(t, (await serve(t)).address, { interceptors: [interceptor] });
  for (const name of ["north", "south"]) await tenant.run(name, () => client.solve(PAIR, ONCE));
  assert.deepEqual(seen, ["north", "north", "south"]);
});

test("a lent channel stays open, and gRPC's options win", async (t) => {
  const { address } = await serve(t);
  const channelOverride = new grpc.Channel(address, grpc.credentials.createInsecure(), {});
  t.after(() => channelOverride.close());
  for (const name of ["localhost:1", undefined]) {
    const client = new Client(name, { channelOptions: { channelOverride } });
    assert.equal((await client.solve(PAIR, ONCE)).totalCost, 7n);
    client.close();
    await assert.rejects(client.limits(), /the client is closed/);
  }
  const channelOptions = { "grpc.max_send_message_length": 20 };
  await assert.rejects(
    clientOf(t, address, { channelOptions }).solve(PAIR, ONCE),
    ResourceExhausted,
  );
});

test("gRPC's own list of addresses goes round robin", async (t) => {
  const servers = [await serve(t), await serve(t)];
  const client = clientOf(t, `ipv4:${servers.map(({ address }) => address)}`);
  for (let call = 0; call < 10; call++) await client.solve(PAIR, ONCE);
  await eventually(() => servers.every(({ log }) => log.match(/SolvePaged/g)?.length === 5));
});

test("an option of the wrong type is named", () => {
  const wrong = { timeoutMs: "soon", retries: {}, token: 5, metadata: "a: b", interceptors: [1] };
  for (const [name, value] of Object.entries(wrong)) {
    assert.throws(
      () => new Client("localhost:1", { [name]: value }),
      new RegExp(`${name} must be`),
    );
  }
});

test("costs with decimals are exact, or refused", async (t) => {
  const client = clientOf(t, (await serve(t)).address);
  const solve = (cost) => client.solve({ ...PAIR, cost: [4n, cost] }, { ...ONCE, costDecimals: 2 });
  for (const cost of [1.15, "1.15", "1.1500"]) assert.equal((await solve(cost)).totalCost, 515n);
  for (const cost of [0.1 + 0.2, "1.155", 1e-9])
    await assert.rejects(solve(cost), /at most 2 decimals/);
  for (const cost of [21474836.48, "-0.01", Infinity]) await assert.rejects(solve(cost), /between/);
  for (const cost of ["", "1,5", "0x10", true])
    await assert.rejects(solve(cost), /must be a number/);
});

test("one repeat is found among many text ids, on disk too", async (t) => {
  const client = clientOf(t, (await serve(t)).address);
  const length = 700_000;
  const filled = (column) => Int32Array.from({ length }, (_, at) => column[at % 2]);
  const plans = Object.fromEntries(Object.entries(PAIR).map(([name, all]) => [name, filled(all)]));
  plans.id = Array.from({ length }, (_, at) => `P-${at === length - 2 ? 4 : at}`);
  for (const given of [plans, [plans].values()]) {
    const solving = client.solve(given, { ...ONCE, ties: "widest" });
    await assert.rejects(solving, /plan 699999: id "P-4" repeats the id of plan 5;/);
  }
});

test("rows come as pg gives them", async (t) => {
  assert.ok(process.env.PGHOST);
  const { plans, coverage, expected } = generated("uniform", 20_000);
  const [client, database] = [clientOf(t, (await serve(t)).address), new pg.Client()];
  await database.connect();
  t.after(() => database.end());
  const query = `
    SELECT direction, x, y, (cost / 100.0)::numeric(12, 2) AS cost, md5(number::text)::uuid AS id
    FROM ROWS FROM (json_to_recordset($1) AS (direction int, x bigint, y numeric, cost bigint))
    WITH ORDINALITY AS plans (direction, x, y, cost, number) ORDER BY number`;
  const { rows } = await database.query(query, [JSON.stringify(plans)]);
  assert.deepEqual([typeof rows[0].x, typeof rows[0].cost], ["string", "string"]);
  await database.query("BEGIN");
  await database.query(`DECLARE plans CURSOR FOR ${query}`, [JSON.stringify(plans)]);
  async function* pages() {
    for (let page; (page = (await database.query("FETCH 3000 FROM plans")).rows).length;)
      yield page;
  }
  const selectedPlanIds = expected.selectedPlanIds.map((number) => rows[number - 1n].id);
  for (const given of [rows, pages()]) {
    const answer = await client.solve(given, { coverage, certificate: true, costDecimals: 2 });
    assert.deepEqual(answer, { ...expected, selectedPlanIds });
  }
});
