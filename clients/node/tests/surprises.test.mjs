// Input that could be misread in silence, and calls that could hang or end the process.
import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Readable } from "node:stream";
import { test } from "node:test";
import { setImmediate as tick } from "node:timers/promises";

import * as arrow from "apache-arrow";
import { Client, InvalidPlans } from "scarecrow-client";

import { certificate, clientOf, folder, generated, scarecrow, serve } from "./support.mjs";

const ONCE = { coverage: 1 };
const PAIR = { direction: [1, 2], x: [5, 5], y: [0, 0], cost: [3, 4] };

const connected = async (t) => clientOf(t, (await serve(t)).address);
const rowsOf = (columns) =>
  [0, 1].map((at) =>
    Object.fromEntries(Object.entries(columns).map(([key, all]) => [key, all[at]])),
  );

/** What `work` gives, if it warns of just these `patterns`. */
async function warned(patterns, work) {
  const heard = [];
  const hear = ({ name, message }) => name === "ScarecrowWarning" && heard.push(message);
  process.on("warning", hear);
  const outcome = await work();
  await tick();
  process.off("warning", hear);
  assert.equal(heard.length, patterns.length, heard.join("\n"));
  patterns.forEach((pattern, at) => assert.match(heard[at], pattern));
  return outcome;
}

test("keys are matched as in Python, and so are ids under other names", async (t) => {
  const client = await connected(t);
  const ids = async (patterns, plans, options) =>
    (await warned(patterns, () => client.solve(plans, { ...ONCE, ...options }))).selectedPlanIds;
  for (const shape of [(columns) => columns, rowsOf]) {
    for (const key of ["Id", "ID", "\ufeffid"]) {
      assert.deepEqual(await ids([], shape({ ...PAIR, [key]: [20, 10] })), [20n, 10n]);
    }
    const units = {
      Direction: [1, 2],
      "X (m)": [5, 5],
      Y: [0, 0],
      "Cost ($)": [3, 4],
      grid: [0, 0],
    };
    assert.deepEqual(await ids([], shape(units)), [1n, 2n]);
    const plans = shape({ ...PAIR, plan_id: [20, 10] });
    assert.deepEqual(await ids([], plans), [20n, 10n]);
    assert.deepEqual(await ids([], plans, { idColumn: "plan_id" }), [20n, 10n]);
    assert.deepEqual(await ids([], plans, { idColumn: false }), [1n, 2n]);
    assert.deepEqual(await ids([], shape({ ...PAIR, ID: ["a", "b"] })), ["a", "b"]);
    for (const key of ["bid_id", "Bid No", "offerNumber", "KEY", "site-code"]) {
      assert.deepEqual(await ids([], shape({ [key]: [20, 10], ...PAIR })), [20n, 10n]);
      assert.deepEqual(await ids([], shape({ ...PAIR, [key]: [20, 10] })), [1n, 2n]);
    }
    assert.deepEqual(await ids([], shape({ grid: [20, 10], ...PAIR })), [1n, 2n]);
    const lacking = shape({ vendorId: [1, null], ...PAIR });
    await assert.rejects(client.solve(lacking, ONCE), /plan 2: id is missing.*idColumn: false/);
    await assert.rejects(client.solve(plans, { ...ONCE, idColumn: "key" }), InvalidPlans);
  }
});

test("floats that may be rounded, and units that differ, are refused", async (t) => {
  const client = await connected(t);
  for (const [column, costDecimals] of [
    [{ id: Float32Array.of(1, 2 ** 24) }, 0],
    [{ cost: Float32Array.of(3, 200000.01) }, 2],
    [{ x: arrow.vectorFromArray([0, -(2 ** 24)], new arrow.Float32()) }, 0],
    [{ y: arrow.vectorFromArray([0, 2050], new arrow.Float16()) }, 0],
  ]) {
    const solving = client.solve({ ...PAIR, ...column }, { ...ONCE, costDecimals });
    await assert.rejects(solving, /plan 2: .* may have been rounded/);
  }
  const { x, ...rest } = PAIR;
  const parts = ["x (m)", "x (km)"].map((key) => ({ ...rest, [key]: x }));
  for (const plans of [parts, parts.flatMap(rowsOf).values()]) {
    await assert.rejects(client.solve(plans, ONCE), /"x \(km\)" has another unit than "x \(m\)"/);
  }
  await assert.rejects(client.solve({ ...PAIR, x: [5, 5.5] }, ONCE), /multiply .* round .* offset/);
});

test("Arrow's decimals are exact, and its names must not repeat", async (t) => {
  const client = await connected(t);
  const decimals = (scale, ...units) => {
    const words = BigInt64Array.from(units.flatMap((low) => [low, low < 0n ? -1n : 0n]));
    const data = new Uint32Array(words.buffer);
    return arrow.makeVector({ type: new arrow.Decimal(scale, 20, 128), length: 2, data });
  };
  const table = arrow
    .tableFromArrays({ ...PAIR, id: [0, 0] })
    .setChild("cost", decimals(3, 50n, 12000n))
    .setChild("x", decimals(2, -500n, -500n))
    .setChild("id", decimals(0, -7n, 2n ** 62n + 1n));
  const answer = await client.solve(table, { ...ONCE, costDecimals: 2 });
  assert.deepEqual([answer.totalCost, answer.selectedPlanIds], [1205n, [-7n, 2n ** 62n + 1n]]);
  await assert.rejects(client.solve(table, ONCE), /plan 1: cost is '0.050'/);
  for (const name of ["cost", "id"]) {
    const plain = arrow.tableFromArrays({ ...PAIR, id: [1, 2], other: [8, 9] });
    plain.schema.fields[5] = plain.schema.fields[5].clone({ name });
    await assert.rejects(client.solve(plain, ONCE), new RegExp(`both "${name}" and "${name}"`));
  }
});

test("an iterable that starts again can be used again, and one that goes on cannot", async (t) => {
  const client = await connected(t);
  const rows = [...rowsOf(PAIR), { direction: 1, x: 9, y: 0, cost: 9 }];
  let fails = true;
  let next = 0;
  const startingAt = (first) => ({
    *[Symbol.iterator]() {
      for (next = first(); next < rows.length;) {
        yield rows[next++];
        if (fails) throw new Error("the source broke");
      }
    },
  });
  const [again, onward] = [startingAt(() => 0), startingAt(() => next)];
  await assert.rejects(client.solve(onward, ONCE), /broke/);
  await assert.rejects(client.solve(again, ONCE), /broke/);
  fails = false;
  await assert.rejects(client.solve(onward, ONCE), /an earlier call/);
  for (let call = 0; call < 2; call++)
    assert.equal((await client.solve(again, ONCE)).totalCost, 7n);
});

test("columns may be filled again as soon as solve has returned its promise", async (t) => {
  const client = await connected(t);
  for (const cost of [new Int32Array(2), Buffer.alloc(2), [0, 0]]) {
    const id = new BigInt64Array(2);
    const calls = [10, 20, 30].map((each) => {
      id.set([BigInt(each), BigInt(-each)]);
      return client.solve({ ...PAIR, cost: cost.fill(each), id }, ONCE);
    });
    const answers = await Promise.all(calls);
    assert.deepEqual(
      answers.map((answer) => answer.totalCost),
      [20n, 40n, 60n],
    );
    assert.deepEqual(answers[0].selectedPlanIds, [10n, -10n]);
  }
});

test("typed arrays are checked and screened like single plans, wherever a value stands", async (t) => {
  const client = await connected(t);
  const { plans } = generated("uniform", 20_003);
  const column = (Kind, field, some = plans) => Kind.from(some, (plan) => plan[field]);
  const typed = (Kind, some) => ({
    direction: column(Kind, "direction", some),
    ...Object.fromEntries(["x", "y", "cost"].map((name) => [name, column(Int32Array, name, some)])),
  });
  const expected = await client.solve(plans, { coverage: 5, certificate: true });
  for (const Kind of [Uint8Array, Int32Array]) {
    const options = { coverage: 5, certificate: true, segmentBytes: 3000 };
    assert.deepEqual(await client.solve(typed(Kind), options), expected);
    for (let row = 0; row < 7; row++) {
      for (const [field, value] of [
        ["direction", 0],
        ["direction", 5],
        ["cost", -1],
      ]) {
        const columns = typed(Kind, plans.slice(0, 7));
        columns[field][row] = value;
        await assert.rejects(client.solve(columns, ONCE), new RegExp(`plan ${row + 1}: ${field}`));
      }
    }
  }
});

test("a used source and an unknown option are refused, and an empty source is pointed out", async (t) => {
  const client = await connected(t);
  const source = rowsOf(PAIR).values();
  await warned([], () => client.solve(source, ONCE));
  await assert.rejects(client.solve(source, ONCE), /an earlier call has read from this source/);
  await warned([/gave no plans/], () => client.solve([].values(), ONCE));
  await assert.rejects(client.solve(PAIR, { ...ONCE, timeout: 5 }), /no option named timeout/);
  for (const name of ["credentials", "retry", "tls_ca"]) {
    const made = () => new Client("solver.invalid:443", { [name]: {} });
    assert.throws(made, new RegExp(`no option named ${name} here`));
  }
});

test("Arrow tables and batches are columns, and a null is no zero", async (t) => {
  const client = await connected(t);
  const table = arrow.tableFromArrays({
    ...PAIR,
    direction: ["w", "e"],
    id: BigInt64Array.of(20n, 10n),
  });
  const reader = arrow.RecordBatchReader.from(arrow.tableToIPC(table));
  const vectors = Object.fromEntries(
    table.schema.names.map((name) => [name, table.getChild(name)]),
  );
  for (const plans of [table, table.batches, table.batches[0], reader, [...table], vectors]) {
    assert.deepEqual((await client.solve(plans, ONCE)).selectedPlanIds, [20n, 10n]);
  }
  const lacking = table.setChild("cost", arrow.vectorFromArray([3, null], new arrow.Int32()));
  await assert.rejects(client.solve(lacking, ONCE), /plan 2: cost is missing/);
});

test("verify reads an answer as JSON", async (t) => {
  const client = await connected(t);
  const [plans, saved] = ["plans.csv", "saved.json"].map((name) => join(folder, name));
  const id = [2n ** 62n + 1n, 5n];
  writeFileSync(plans, `id,direction,x,y,cost\n${id[0]},1,5,0,3\n5,2,5,0,4\n`);
  for (const [coverage, verdict] of [
    [1, /^optimal/],
    [2, /^infeasible/],
  ]) {
    const answer = await client.solve({ ...PAIR, id }, { coverage, certificate: true });
    writeFileSync(saved, JSON.stringify(answer));
    assert.match(scarecrow("verify", plans, saved, "-k", `${coverage}`), verdict);
  }
  writeFileSync(plans, "bid_id,direction,x,y,cost\n20,1,5,0,3\n10,2,5,0,4\n");
  for (const idColumn of [undefined, "bid_id", false]) {
    const answer = await client.solve({ bid_id: [20, 10], ...PAIR }, { ...ONCE, idColumn });
    writeFileSync(saved, JSON.stringify(answer));
    assert.match(scarecrow("verify", plans, saved, "-k1"), /^valid/);
  }
  assert.deepEqual(JSON.parse(JSON.stringify(await client.sweep(PAIR))).total_costs, [7]);
});

test("an early error of a stream and an endless timeout end no process", async (t) => {
  const client = await connected(t);
  const stream = new Readable({ objectMode: true, read() {} });
  const solving = client.solve(stream, ONCE);
  stream.destroy(new Error("no such file"));
  await assert.rejects(solving, /no such file/);
  const answer = await client.solve(PAIR, { ...ONCE, timeoutMs: Number.MAX_SAFE_INTEGER });
  assert.equal(answer.totalCost, 7n);
});

test("TLS to an IP address checks that address", async (t) => {
  for (const [address, works] of [
    ["127.0.0.1", true],
    ["127.0.0.2", false],
    ["::1", true],
    ["::2", false],
  ]) {
    const { cert, key } = certificate(address, "IP");
    const listen = `--listen=${address.includes(":") ? "[::1]" : "127.0.0.1"}:0`;
    const server = await serve(t, listen, `--tls-cert=${cert}`, `--tls-key=${key}`);
    const solving = clientOf(t, server.address, { tlsCa: readFileSync(cert) }).solve(PAIR, ONCE);
    if (works) assert.equal((await solving).totalCost, 7n);
    else await assert.rejects(solving, /altnames/);
  }
});
