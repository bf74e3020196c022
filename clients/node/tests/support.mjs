// The real server, and instances with answers that its checker has proved.
import { execFileSync, spawn } from "node:child_process";
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";

import { Client } from "scarecrow-client";

export const folder = mkdtempSync(join(tmpdir(), "scarecrow-"));
process.on("exit", () => rmSync(folder, { recursive: true }));

export const scarecrow = (...words) =>
  execFileSync(process.env.SCARECROW, words, { encoding: "utf8", maxBuffer: 1 << 30 });

export async function eventually(condition) {
  for (const end = Date.now() + 60_000; !condition(); await sleep(10)) {
    if (Date.now() > end) throw new Error("gave up waiting");
  }
}

/** It ends with the test `t`. */
export async function serve(t, ...flags) {
  const listen = flags.some((flag) => flag.startsWith("--listen")) ? [] : ["--listen=127.0.0.1:0"];
  const child = spawn(process.env.SCARECROW, ["serve", ...listen, ...flags]);
  const server = { log: "", child };
  t.after(() => child.kill("SIGKILL"));
  child.stderr.on("data", (text) => (server.log += text));
  await eventually(() => server.log.includes("ready"));
  server.address = /listening address=(\S+)/.exec(server.log)[1];
  return server;
}

/** Its threads run on for a moment after the signal, so this waits until all have stopped. */
export async function freeze({ child }) {
  child.kill("SIGSTOP");
  const threads = `/proc/${child.pid}/task`;
  const isStopped = (id) => /^State:\sT/m.test(readFileSync(`${threads}/${id}/status`, "utf8"));
  await eventually(() => readdirSync(threads).every(isStopped));
}

export function clientOf(t, address, options) {
  const client = new Client(address, options);
  t.after(() => client.close());
  return client;
}

export function generated(family, count) {
  const [path, saved] = [join(folder, "plans.txt"), join(folder, "answer.json")];
  const text = scarecrow("generate", family, String(count), "50");
  writeFileSync(path, text);
  const json = scarecrow("solve", path, "--certificate");
  writeFileSync(saved, json);
  if (!scarecrow("verify", path, saved).startsWith("optimal")) throw new Error("not proved");
  const [[, coverage], ...rows] = text
    .trim()
    .split("\n")
    .map((line) => line.split(" ").map(Number));
  const answer = JSON.parse(json);
  return {
    plans: rows.map(([direction, x, y, cost]) => ({ direction, x, y, cost })),
    coverage,
    expected: {
      totalCost: BigInt(answer.total_cost),
      selectedPlanIds: answer.selected_plan_ids.map(BigInt),
      planCount: BigInt(count),
      shortfall: null,
      certificate: answer.certificate.map((point) => ({ ...point, weight: BigInt(point.weight) })),
    },
  };
}

/** The paths of a self-signed certificate for `name`, and of its key. */
export function certificate(name, kind = "DNS") {
  const [cert, key] = [join(folder, `${name}.pem`), join(folder, `${name}.key`)];
  const request = `req -x509 -newkey rsa:2048 -nodes -subj /CN=${name} -addext subjectAltName=${kind}:${name}`;
  const words = [
    ...request.split(" "),
    "-addext",
    "basicConstraints=CA:FALSE",
    "-out",
    cert,
    "-keyout",
    key,
  ];
  execFileSync("openssl", words, { stdio: "ignore" });
  return { cert, key };
}
