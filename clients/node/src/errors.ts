import { status } from "@grpc/grpc-js";

/** A failed call. Its message is the server's, if the server has spoken. */
export class ScarecrowError extends Error {
  override name = this.constructor.name;
  /** gRPC's status code. */
  code: number = status.UNKNOWN;
}

/** A bad value, column or coverage. Plans are numbered from 1. */
export class InvalidPlans extends ScarecrowError {
  override code: number = status.INVALID_ARGUMENT;
}

/** More plans than this server takes, or can hold. */
export class ResourceExhausted extends ScarecrowError {
  override code: number = status.RESOURCE_EXHAUSTED;
}

/** The server is busy or out of reach. The message tells why there was no further attempt. */
export class Unavailable extends ScarecrowError {
  override code: number = status.UNAVAILABLE;
}

/** The timeout passed, or the upload stalled. */
export class DeadlineExceeded extends ScarecrowError {
  override code: number = status.DEADLINE_EXCEEDED;
}

/** The token is missing or wrong. */
export class Unauthenticated extends ScarecrowError {
  override code: number = status.UNAUTHENTICATED;
}

const KINDS: Record<number, typeof ScarecrowError | undefined> = {
  [status.INVALID_ARGUMENT]: InvalidPlans,
  [status.RESOURCE_EXHAUSTED]: ResourceExhausted,
  [status.UNAVAILABLE]: Unavailable,
  [status.DEADLINE_EXCEEDED]: DeadlineExceeded,
  [status.UNAUTHENTICATED]: Unauthenticated,
};

/** The cures that a refusal for memory may list, as this package words them. */
const CURES = new Map([
  ["tie_break", 'set ties: "widest"'],
  ["coverage_limit", "give coverageLimit"],
]);

export function errorOfStatus(code: number, text: string, cures: string[] = []): ScarecrowError {
  for (const cure of cures.flatMap((name) => CURES.get(name) ?? []))
    text += `. In this client, ${cure}`;
  return Object.assign(new (KINDS[code] ?? ScarecrowError)(text), { code });
}

export function notAsAsked(): ScarecrowError {
  return new ScarecrowError("the reply cannot be trusted: it is not what was asked for");
}
