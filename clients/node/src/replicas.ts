// The servers that a client takes in turn. Each address has a channel of its own, since gRPC's
// balancer cannot keep a retry away from the replica that has just failed. Among the addresses of
// one name, gRPC goes round robin.
import type * as grpc from "@grpc/grpc-js";

import { openChannel } from "./channel.js";
import type { ClientOptions } from "./types.js";

/** For this long after it has failed, a replica is taken only if no other is left. */
const AVOIDED_MS = 5000;

export class Replicas {
  readonly #channels: grpc.Client[];
  readonly #isLent: boolean;
  readonly #avoidedUntil = new Map<grpc.Client, number>();
  #turn = 0;

  constructor(addresses: string | readonly string[], options: ClientOptions) {
    const listed: unknown[] = [addresses].flat();
    if (listed.length === 0 || !listed.every((address) => typeof address === "string")) {
      throw new TypeError('the address must be text such as "host:port", or an array of such');
    }
    this.#isLent = options.channelOptions?.channelOverride !== undefined;
    const targets = listed.flatMap(split).slice(0, this.#isLent ? 1 : undefined);
    this.#channels = targets.map((address) => openChannel(address, options));
  }

  /** All of them, in the order in which to try them. */
  nextRound(): grpc.Client[] {
    const now = performance.now();
    const sound = this.#channels.filter((one) => (this.#avoidedUntil.get(one) ?? 0) <= now);
    const turn = this.#turn++ % Math.max(sound.length, 1);
    const avoided = this.#channels.filter((one) => !sound.includes(one));
    return [...sound.slice(turn), ...sound.slice(0, turn), ...avoided];
  }

  noteFailure(channel: grpc.Client): void {
    this.#avoidedUntil.set(channel, performance.now() + AVOIDED_MS);
  }

  close(): void {
    if (!this.#isLent) for (const channel of this.#channels) channel.close();
  }
}

/** gRPC would give the whole of `ipv4:a,b` as the authority, which servers refuse. */
function split(address: string): string[] {
  return /^ipv[46]:/.test(address) ? address.replace(/^ipv.:\/*/, "").split(",") : [address];
}
