// The installed package against the real server, which SCARECROW names.
import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";

import * as scarecrow from "scarecrow-client";

import { certificate, clientOf, eventually, folder, freeze, generated, serve } from "./support.mjs";

const { InvalidPlans, Unavailable } = scarecrow;
const ONCE = { coverage: 1 };
const PAIR = [
  { direction: "west", x: 5, y: 0, cost: 3 },
  { direction: "East", x: 5, y: 0, cost: 4 },
];
const large = generated("by-area", 200_000);
const proving = { coverage: large.coverage, certificate: true };

const connected = async (t, ...flags) => clientOf(t, (await serve(t, ...flags)).address);
const refusal = (kind, text) => (error) => (
  assert.match(error.message, text),
  error instanceof kind
);

async function* oneByOne(plans) {
  yield* plans;
}

function* endless(count = { drawn: 0 }) {
  const columns = { direction: new Uint8Array(10_000).fill(1) };
  columns.x = columns.y = columns.cost = new Int32Array(10_000);
  try {
    for (; ; count.drawn += 10_000) yield columns;
  } finally {
    count.closed = true;
  }
}

test("require gives what import gives", () => {
  assert.equal(createRequire(import.meta.url)("scarecrow-client").Client, scarecrow.Client);
});

test("every form of plans gives the proved answer, in chunks that fit", async (t) => {
  const client = await connected(t, "--max-message-size=64KiB");
  const column = (kind, field) => kind.from(large.plans, (plan) => plan[field]);
  const [direction, x, y] = [
    column(Uint8Array, "direction"),
    column(Int32Array, "x"),
    column(Array, "y"),
  ];
  const cost = column(Float64Array, "cost");
  const plural = { directions: direction, xs: x, ys: y, costs: BigInt64Array.from(cost, BigInt) };
  for (const plans of [
    large.plans,
    oneByOne(large.plans),
    { direction, x, y, cost },
    oneByOne([plural]),
  ]) {
    assert.deepEqual(await client.solve(plans, proving), large.expected);
  }
  assert.equal((await client.limits()).maxMessageBytes, 65_536n);
});

test("ids keep all 64 bits", async (t) => {
  const [client, ids] = [await connected(t), [2n ** 63n - 1n, -(2n ** 63n)]];
  const plans = PAIR.map((plan, at) => ({ ...plan, id: ids[at] }));
  assert.deepEqual((await client.solve(plans, ONCE)).selectedPlanIds, ids);
  const { totalCosts, addedPlanIds, ...counts } = await client.sweep(plans);
  assert.deepEqual([totalCosts, new Set(addedPlanIds)], [[7n], new Set(ids)]);
  assert.deepEqual(counts, { planCount: 2n, maxCoverage: 1n });
});

test("typed arrays of every kind give what plain arrays give, or their refusal", async (t) => {
  const client = await connected(t);
  const outcome = (plans) => client.solve(plans, ONCE).catch((error) => error.message);
  const good = { direction: [1, 2], x: [5, 5], y: [0, 0], cost: [3, 4], id: [9, 8] };
  const kinds = [
    Int8Array,
    Uint8Array,
    Int32Array,
    Uint32Array,
    Float64Array,
    BigInt64Array,
    BigUint64Array,
  ];
  const values = [2, 0, -1, 5, 1.5, NaN, 2 ** 31, -(2 ** 31) - 1, 2 ** 32 + 2, -(2 ** 40), 2 ** 53];
  for (const kind of kinds) {
    const cast = kind.name.startsWith("Big") ? (value) => BigInt(Math.trunc(value) || 0) : Number;
    for (const field of Object.keys(good)) {
      for (const value of values) {
        const typed = Object.fromEntries(
          Object.entries(good).map(([name, column]) => [name, Int32Array.from(column)]),
        );
        typed[field] = kind.from([0, good[field][0], value], cast).subarray(1);
        assert.deepEqual(
          await outcome(typed),
          await outcome({ ...good, [field]: [...typed[field]] }),
        );
      }
    }
  }
});

test("ties, trusted ids and a limit reach the server", async (t) => {
  const client = await connected(t);
  const plans = [...PAIR, PAIR[0], { ...PAIR[1], cost: 8 }].map((plan, at) => ({
    ...plan,
    id: at % 3,
  }));
  await assert.rejects(client.solve(plans, ONCE), refusal(InvalidPlans, /repeats/));
  const options = { ties: "widest", trustIds: true };
  assert.deepEqual((await client.solve(plans, { ...ONCE, ...options })).selectedPlanIds, [0n, 1n]);
  const { totalCosts, maxCoverage } = await client.sweep(plans, { ...options, coverageLimit: 1 });
  assert.deepEqual([totalCosts, maxCoverage], [[7n], 1n]);
  await assert.rejects(client.solve(plans, { ...ONCE, ties: "any" }), TypeError);
});

test("no plans are a shortfall", async (t) => {
  const client = await connected(t);
  for (const plans of [[], oneByOne([])]) {
    const { totalCost, selectedPlanIds, shortfall } = await client.solve(plans, ONCE);
    assert.deepEqual([totalCost, selectedPlanIds, shortfall.maxCoverage], [null, [], 0n]);
  }
});

test("a bad value is refused with its plan and field, and never cast", async (t) => {
  const client = await connected(t);
  for (const [change, text] of [
    [{ cost: 3.9 }, /^plan 2: cost is 3.9, but must be a whole number/],
    [{ cost: -7 }, /^plan 2: cost is -7, but must be between 0 and 2147483647/],
    [{ cost: "4.5" }, /^plan 2: cost is '4.5', but must be a whole number/],
    [{ cost: NaN }, /^plan 2: cost is missing/],
    [{ x: 2n ** 32n }, /^plan 2: x is 4294967296/],
    [{ y: null }, /^plan 2: y is missing/],
    [{ direction: 257 }, /^plan 2: direction is 257/],
    [{ id: 2 ** 53 }, /^plan 2: id .* may have been rounded/],
    [{ id: 2n ** 63n }, /^plan 2: id is 9223372036854775808/],
    [{ id: undefined }, /^plan 2: id is missing/],
    [{ id: 1 }, /^plan 2: id 1 repeats/],
  ]) {
    const plans = [
      { ...PAIR[0], id: 1 },
      { ...PAIR[1], id: 2, ...change },
    ];
    await assert.rejects(client.solve(plans, ONCE), refusal(InvalidPlans, text));
  }
  const columns = { direction: [1, 2], x: [0, 0], y: [0, 0], cost: Float32Array.of(1, 2.5) };
  await assert.rejects(client.solve(columns, ONCE), refusal(InvalidPlans, /^plan 2: cost is 2.5/));
  await assert.rejects(
    client.solve({ ...columns, y: [0] }, ONCE),
    refusal(InvalidPlans, /y has 1 values/),
  );
  await assert.rejects(
    client.solve(PAIR, { coverage: 1.5 }),
    refusal(InvalidPlans, /coverage is 1.5/),
  );
});

test("the server's refusal arrives while the upload goes on, and closes the source", async (t) => {
  const client = await connected(t, "--max-plans=100000");
  for (let round = 0; round < 20; round++) {
    const count = { drawn: 0 };
    await assert.rejects(
      client.solve(endless(count), { ...ONCE, segmentBytes: 0 }),
      refusal(scarecrow.ResourceExhausted, /--max-plans/),
    );
    await eventually(() => count.closed);
  }
});

test("a source's failure is what the caller sees", async (t) => {
  const [server, failure] = [await serve(t), new Unavailable("the source's own")];
  async function* failing() {
    yield* large.plans;
    throw failure;
  }
  await assert.rejects(
    clientOf(t, server.address).solve(failing(), ONCE),
    (error) => error === failure,
  );
});

test("an abort, the deadline or closing ends a call whose source is stuck", async (t) => {
  const [client, controller, reason] = [
    await connected(t),
    new AbortController(),
    new Error("enough"),
  ];
  async function* stuck() {
    yield PAIR[0];
    await new Promise(() => {});
  }
  setTimeout(() => controller.abort(reason), 200);
  await assert.rejects(
    client.solve(stuck(), { ...ONCE, signal: controller.signal }),
    (error) => error === reason,
  );
  await assert.rejects(
    client.solve(stuck(), { ...ONCE, timeoutMs: 200 }),
    scarecrow.DeadlineExceeded,
  );
  setTimeout(() => client.close(), 200);
  await assert.rejects(client.solve(stuck(), ONCE), /closed/);
});

test("a server that does not read stops the source", async (t) => {
  const [server, count] = [await serve(t), { drawn: 0 }];
  const client = clientOf(t, server.address);
  await client.solve(PAIR, ONCE);
  await freeze(server);
  await assert.rejects(
    client.solve(endless(count), { ...ONCE, timeoutMs: 3000, segmentBytes: 4 << 20 }),
    scarecrow.DeadlineExceeded,
  );
  assert.ok(count.drawn < 2_000_000, `${count.drawn} plans drawn`);
});

test("a slow source does not stall", async (t) => {
  async function* slow() {
    for (let plan = 0; plan < 60; plan++) yield sleep(50, PAIR[plan % 2]);
  }
  const client = await connected(t, "--stall-timeout=1s");
  assert.equal((await client.solve(slow(), { coverage: 30, segmentBytes: 0 })).totalCost, 210n);
});

test("a server that starts late, on a Unix socket, is waited for", async (t) => {
  const socket = join(folder, "socket");
  const answer = clientOf(t, `unix://${socket}`).solve(PAIR, ONCE);
  await sleep(1000);
  await serve(t, `--listen=unix:${socket}`);
  assert.equal((await answer).totalCost, 7n);
});

test("mutual TLS, a token and compression", async (t) => {
  const [ours, theirs, tokens] = [
    certificate("caller"),
    certificate("solver"),
    join(folder, "tokens"),
  ];
  writeFileSync(tokens, "a-long-enough-secret\n");
  const tls = [
    `--tls-cert=${theirs.cert}`,
    `--tls-key=${theirs.key}`,
    `--tls-client-ca=${ours.cert}`,
  ];
  const { address } = await serve(t, ...tls, `--token-file=${tokens}`);
  const [tlsCa, tlsCert, tlsKey] = [theirs.cert, ours.cert, ours.key].map((path) =>
    readFileSync(path),
  );
  const options = {
    tlsCa,
    tlsCert,
    tlsKey,
    tlsServerName: "solver",
    token: "a-long-enough-secret\n",
    retries: 0,
  };
  const solve = (changes) =>
    clientOf(t, address, { ...options, ...changes }).solve(large.plans, proving);
  assert.deepEqual(await solve({ compression: "gzip" }), large.expected);
  await assert.rejects(solve({ token: "wrong" }), scarecrow.Unauthenticated);
  await assert.rejects(solve({ tlsServerName: "other" }), Unavailable);
  await assert.rejects(solve({ tlsCert: undefined, tlsKey: undefined }), Unavailable);
  assert.throws(() => solve({ tlsCa: theirs.cert }), /PEM/);
});

test("prices are those that solving again gives", async (t) => {
  const client = await connected(t);
  const plans = large.plans.slice(0, 60);
  const total = async (plans) => (await client.solve(plans, { coverage: 5 })).totalCost;
  const answer = await client.solve(plans, { coverage: 5, prices: true });
  for (const [at, plan] of plans.entries()) {
    const whenFree = await total([...plans, { ...plan, cost: 0 }]);
    assert.equal(answer.entryPrice(plan.direction, plan.x, plan.y), answer.totalCost - whenFree);
    const rank = answer.selectedPlanIds.indexOf(BigInt(at + 1));
    if (rank < 0) continue;
    const loss = (await total(plans.toSpliced(at, 1))) - answer.totalCost;
    assert.equal(answer.breakEvenCosts[rank], loss + BigInt(plan.cost));
  }
  assert.match(
    JSON.stringify(answer),
    /"break_even_costs":.*"entry_prices":\[\{"direction":"DIRECTION_/,
  );
  assert.deepEqual((await client.solve(PAIR, { ...ONCE, prices: true })).breakEvenCosts, [
    -1n,
    -1n,
  ]);
  assert.equal((await client.solve(PAIR, { coverage: 2, prices: true })).breakEvenCosts, null);
});
