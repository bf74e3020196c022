// Finds out whether a port that gives no answer can ever give one. gRPC reports a failed TLS
// handshake as UNAVAILABLE, like a lost server, and only its text differs. So a connection of our
// own is opened.
import { once } from "node:events";
import * as net from "node:net";
import * as tls from "node:tls";

import type { Route } from "./channel.js";

const PATIENCE_MS = 2000;
/** HTTP/2's preface, with empty settings. */
const HTTP2 = "PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n\0\0\0\x04\0\0\0\0\0";
/** A short ClientHello of TLS 1.2. Some servers close on the preface without a word, but answer it. */
const TLS_HELLO = Buffer.from(
  "16030100430100003f0303" +
    "00".repeat(32) +
    "000004c02bc02f01000012000a000400020017000d0006000404030804",
  "hex",
);
const EXPECTS_TLS = "this port expects TLS; use https://, with tlsCa if its authority is private";
/** What the start of an answer shows: an alert or a handshake of TLS, or HTTP/1. */
const CAUSES = new Map([
  ["\x15\x03", EXPECTS_TLS],
  ["\x16\x03", EXPECTS_TLS],
  ["HT", "this port speaks HTTP/1, not gRPC, or expects https://"],
]);

/** The cause and its fix, if no call can work. */
export async function diagnose(route: Route): Promise<string | undefined> {
  const signal = AbortSignal.timeout(PATIENCE_MS);
  const cause = await (route.tls ? ofTls(route, signal) : ofPlaintext(route, signal));
  return cause && `cannot connect to ${route.target}: ${cause}`;
}

async function ofPlaintext(route: Route, signal: AbortSignal): Promise<string | undefined> {
  for (const greeting of [HTTP2, TLS_HELLO]) {
    const answer = await greet(() => net.connect(placeOf(route)), greeting, signal).catch(() => "");
    if (answer || signal.aborted) return CAUSES.get(answer.slice(0, 2));
  }
}

async function ofTls(route: Route, signal: AbortSignal): Promise<string | undefined> {
  let socket: tls.TLSSocket | undefined;
  const connect = () => (socket = tls.connect({ ...placeOf(route), ...route.tls }));
  try {
    // In TLS 1.3, the server judges the client's certificate only after the handshake.
    await greet(connect, HTTP2, signal);
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    if (socket?.authorizationError) {
      const fix = "give its authority as tlsCa, and call it by one of its names";
      return `the server's certificate is not trusted here (${message}); ${fix}`;
    }
    // A write that waits for the handshake fails with EPROTO.
    if (/^(ERR_SSL_|EPROTO$)/.test(`${code}`))
      return `the TLS handshake failed (${message.trim()})`;
  }
}

/** The start of the answer. It is empty if the server closes first. */
async function greet(
  connect: () => net.Socket,
  greeting: string | Buffer,
  signal: AbortSignal,
): Promise<string> {
  const socket = connect().on("error", () => {});
  try {
    socket.setEncoding("latin1").write(greeting);
    const events = ["data", "end"].map((name) => once(socket, name, { signal }));
    return ((await Promise.race(events)) as [string?])[0] ?? "";
  } finally {
    socket.destroy();
  }
}

/** It throws for a target that only gRPC can read. */
function placeOf({ target, authority }: Route): net.NetConnectOpts {
  if (target.startsWith("unix:")) return { path: target.slice("unix:".length) };
  const { hostname, port } = new URL(`grpc://${authority}`);
  return { host: hostname.replace(/^\[|\]$/g, ""), port: Number(port || 443) };
}
