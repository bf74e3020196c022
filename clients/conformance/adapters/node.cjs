// Plays one case through the TypeScript client. `../README.md` describes what it prints.
const { rejects } = require("node:assert");
const { readFileSync } = require("node:fs");
const { setTimeout: sleep } = require("node:timers/promises");
const { inspect } = require("node:util");

const { Client } = require("scarecrow-client");

const given = JSON.parse(process.argv[2]);
const { client: settings, call, stream } = given;
const [header, ...lines] = readFileSync(given.file, "utf8").trimEnd().split("\n");
const names = header.split(",");

function planOf(line) {
  const id = given.plans?.ids === "text" ? String : BigInt;
  const entryOf = (value, at) => [names[at], names[at].endsWith("id") ? id(value) : Number(value)];
  return Object.fromEntries(line.split(",").map(entryOf));
}

async function* source() {
  for (let start = 0; start < lines.length; start += 1000) {
    if (stream.pauses_at === start) await sleep(1000 * stream.for);
    if (stream.fails_at === start) throw new Error("the source broke");
    yield lines.slice(start, start + 1000).map(planOf);
  }
}

function connect() {
  let asked = 0;
  const pem = (part) => given.tls?.[part] && readFileSync(given.tls[part]);
  return new Client(given.addresses, {
    retries: settings.retries,
    timeoutMs: settings.timeout && 1000 * settings.timeout,
    metadata: settings.metadata,
    segmentBytes: settings.segment_bytes,
    token: settings.tokens && (async () => settings.tokens[asked++ % settings.tokens.length]),
    tlsCa: pem("ca"),
    tlsCert: pem("cert"),
    tlsKey: pem("key"),
  });
}

async function play() {
  let client = connect();
  const { coverage, certificate, prices, ties, metadata } = call;
  const signal = given.cancel_after && AbortSignal.timeout(1000 * given.cancel_after);
  const options = { ties, metadata, signal, trustIds: call.trust_ids };
  if (call.no_ids) options.idColumn = false;
  let reply;
  let failures = 0;
  const plans = stream ? source() : lines.map(planOf);
  if (given.after_a_failure) await rejects(client.solve(plans, { ...options, coverage }));
  for (let count = 0; count < (given.calls ?? 1); count++) {
    if (given.new_clients) client = connect();
    try {
      reply = await (call.method === "sweep"
        ? client.sweep(plans, { ...options, coverageLimit: coverage })
        : client.solve(plans, { ...options, coverage, certificate, prices }));
    } catch (error) {
      if (given.every === undefined) throw error;
      failures++;
    }
    if (given.every) await sleep(1000 * given.every);
  }
  const printed = inspect(client, { depth: null, showHidden: true }) + JSON.stringify(client);
  // The package quotes integers that a double cannot hold.
  const saved = JSON.stringify({ ...reply.toJSON(), selected_rows: reply.selectedRows, failures, printed });
  return saved.replace(/"(-?\d+)"/g, "$1");
}

play()
  .catch(({ message, code }) => JSON.stringify({ error: message, code }))
  .then(console.log);
process.stdin.resume();
