// One RPC: sends its requests, and gathers its pages.
import { BinaryReader, WireType } from "@bufbuild/protobuf/wire";
import { fromBinary } from "@bufbuild/protobuf";
import { AnySchema, DurationSchema } from "@bufbuild/protobuf/wkt";
import * as grpc from "@grpc/grpc-js";

import { SolverService } from "./generated/solver_pb.js";
import type { Link } from "./link.js";

export const GET_LIMITS = `/${SolverService.typeName}/GetLimits`;
const SILENCE = {
  code: grpc.status.UNAVAILABLE,
  details: "the server does not answer; it is frozen or cut off, or the link is too slow",
};
const AT_ONCE_MS = 1000;
const DETAILS_FIELD = 3;

/** The encoded messages of one attempt. */
export type Requests = Iterator<Uint8Array, undefined> | AsyncIterator<Uint8Array, undefined>;

export interface Target {
  method: string;
  metadata: grpc.Metadata;
  deadline: number;
}

type Status = Pick<grpc.StatusObject, "code" | "details"> & { metadata?: grpc.Metadata };

export interface Outcome extends Status {
  pages: Buffer[];
  /** That of the server's RetryInfo, or 0. */
  retryDelayMs: number;
  /** Those that a refusal for memory lists. */
  cures: string[];
  /** Whether it ended at once, and without a word from the server, as when a GOAWAY crossed it. */
  seemsUnbegun: boolean;
}

/** Rejects only with what the `requests` or an interceptor throws. */
export async function attempt(
  link: Link,
  { method, metadata, deadline }: Target,
  requests: Requests,
  signal: AbortSignal,
): Promise<Outcome> {
  // On the wire, every kind of method is a stream each way.
  const stream = link.channel.makeBidiStreamRequest<Uint8Array, Buffer>(
    method,
    (request) => Buffer.from(request.buffer, request.byteOffset, request.length),
    (page) => page,
    metadata,
    { deadline },
  );
  const pages: Buffer[] = [];
  const started = performance.now();
  let hasHeaders = false;
  stream.on("metadata", () => (hasHeaders = true));
  let hasEnded = false;
  let wake = () => {};
  // The status tells what the error would.
  stream.on("data", (page: Buffer) => pages.push(page)).on("error", () => {});
  const status = new Promise<Status>((resolve) => stream.on("status", resolve));
  const lastPage = new Promise((resolve) => stream.on("end", resolve));

  async function upload(): Promise<Status> {
    while (!hasEnded) {
      const { value: request } = await requests.next();
      if (hasEnded) break;
      if (!request) {
        stream.end();
        break;
      }
      // The callback comes when the connection has taken the request.
      await new Promise<void>((taken) => {
        wake = taken;
        stream.write(request, () => taken());
      });
    }
    return status;
  }

  const silence = new Promise<Status>((resolve) =>
    link.watch(stream, () => {
      resolve(SILENCE);
      setImmediate(cancel);
    }),
  );

  const cancel = () => stream.cancel();
  signal.addEventListener("abort", cancel);
  try {
    const outcome = await Promise.race([silence, status, upload()]);
    if (outcome.code === grpc.status.OK) await lastPage;
    const hasSpoken = hasHeaders || Object.keys(outcome.metadata?.getMap() ?? {}).length > 0;
    const seemsUnbegun = !hasSpoken && performance.now() - started < AT_ONCE_MS;
    return { ...outcome, pages, seemsUnbegun, ...detailsOf(outcome) };
  } catch (error) {
    // Never `end` after a failure: that would pass half the plans off as all.
    cancel();
    throw error;
  } finally {
    link.unwatch(stream, pages.length > 0);
    hasEnded = true;
    wake();
    signal.removeEventListener("abort", cancel);
  }
}

function detailsOf({ metadata }: Status): Pick<Outcome, "retryDelayMs" | "cures"> {
  const statuses = (metadata?.get("grpc-status-details-bin") ?? []) as Buffer[];
  const ofKind = (kind: string) =>
    statuses
      .flatMap((status) => fieldsOf(status, DETAILS_FIELD))
      .map((detail) => fromBinary(AnySchema, detail))
      .flatMap(({ typeUrl, value }) => (typeUrl.endsWith(`/google.rpc.${kind}`) ? [value] : []));
  const textOf = (message: Uint8Array, field: number) =>
    Buffer.concat(fieldsOf(message, field)).toString();
  try {
    const delays = ofKind("RetryInfo")
      .flatMap((info) => fieldsOf(info, 1))
      .map((delay) => fromBinary(DurationSchema, delay))
      .map(({ seconds, nanos }) => 1e3 * Number(seconds) + nanos / 1e6);
    const cures = ofKind("ErrorInfo")
      .flatMap((info) => (textOf(info, 2) === "scarecrow" ? fieldsOf(info, 3) : []))
      .flatMap((entry) => (textOf(entry, 1) === "cures" ? textOf(entry, 2).split(",") : []));
    return { retryDelayMs: Math.max(0, ...delays), cures };
  } catch {
    return { retryDelayMs: 0, cures: [] }; // Details that cannot be read ask for nothing.
  }
}

/** The messages or texts in the field with this `number`. It spares the package the stubs of `google.rpc`. */
function fieldsOf(message: Uint8Array, number: number): Uint8Array[] {
  const found = [];
  for (const reader = new BinaryReader(message); reader.pos < reader.len;) {
    const [field, type] = reader.tag();
    if (field === number && type === WireType.LengthDelimited) found.push(reader.bytes());
    else reader.skip(type, field);
  }
  return found;
}
