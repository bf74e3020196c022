// Streams a file of int32 rows through the Node client: streaming.cjs FILE OPTIONS-AS-JSON.
const { openSync, readSync } = require("node:fs");
const { setTimeout: sleep } = require("node:timers/promises");

const { Client } = require(`${__dirname}/../../clients/node`);

const options = JSON.parse(process.argv[3]);
const ROWS = 20_000;

async function* tables() {
  const file = openSync(process.argv[2]);
  const rows = new Int32Array(4 * ROWS);
  const columns = [0, 1, 2, 3].map(() => new Int32Array(ROWS));
  for (let part = 0, length; (length = readSync(file, rows) / 16) > 0; part++) {
    for (let at = 0; at < 4 * length; at++) columns[at % 4][at >> 2] = rows[at];
    const [direction, x, y, cost] = columns.map((column) => column.subarray(0, length));
    const idAt = (_, row) => (options.ids === "text" ? `P-${part}-${row}` : row * 2 ** 32 + part);
    const id = Array.from(x, idAt);
    await sleep(1000 * options.pause * length);
    yield { direction, x, y, cost, id };
    // Buffers lie outside the capped heap, and V8 lets their garbage pile up by tens of MB.
    globalThis.gc();
  }
  setInterval(globalThis.gc, 20).unref();
}

const client = new Client(options.addresses);
client.solve(tables(), { coverage: 1000 }).then(({ totalCost, selectedRows }) => {
  console.log([totalCost, ...selectedRows.map((row) => row + 1)].join(" "));
  client.close();
});
