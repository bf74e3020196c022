// The headers of a call. They are checked here, since gRPC's own refusals would quote the value.
import { Metadata } from "@grpc/grpc-js";

import type { ClientOptions, Headers } from "./types.js";

const RESERVED = /^(grpc-(?!trace-bin|tags-bin).*|content-type|te)$/;

/** A header of a later layer replaces one of the same name. */
export function metadataOf(...layers: (Headers | undefined)[]): Metadata {
  const metadata = new Metadata();
  for (const [given, value] of layers.flatMap(entriesOf)) {
    if (!/^[\w.-]+$/.test(given)) {
      const name = JSON.stringify(given);
      throw new TypeError(`the header name ${name} must be letters, digits, '-', '_' and '.'`);
    }
    const name = given.toLowerCase();
    if (RESERVED.test(name)) throw new TypeError(`the header ${name} is gRPC's own`);
    if (name.endsWith("-bin")) {
      if (!(value instanceof Uint8Array)) throw new TypeError(`the header ${name} must be bytes`);
      metadata.set(name, Buffer.from(value));
    } else if (typeof value === "string" && /^[ -~]*$/.test(value)) {
      metadata.set(name, value);
    } else {
      throw new TypeError(`the header ${name} must be one line of printable ASCII`);
    }
  }
  return metadata;
}

function entriesOf(headers: Headers | undefined): [string, unknown][] {
  if (Symbol.iterator in Object(headers)) return [...(headers as unknown as Map<string, unknown>)];
  const named = typeof headers?.getMap === "function" ? headers.getMap() : headers;
  return Object.entries(named ?? {}).filter(([, value]) => value !== undefined);
}

export function bearer(token: unknown): string {
  if (typeof token === "string" && /^[ -~]+$/.test(token.trim())) return `Bearer ${token.trim()}`;
  throw new TypeError("the token must be one line of printable ASCII");
}

/** Those of one attempt. The caller's own `authorization` wins. */
export async function withToken(own: Metadata, token: ClientOptions["token"]): Promise<Metadata> {
  const metadata = own.clone();
  if (token != null && own.get("authorization").length === 0) {
    metadata.set("authorization", bearer(typeof token === "function" ? await token() : token));
  }
  return metadata;
}
