// A channel, and the watch that notices when its server has gone silent.
//
// gRPC's own pings are off: once the server has sent GOAWAY, grpc-js cannot send one, and drops the
// calls under way for that (grpc/grpc-node#3068). Health checks take their place. Any answer will do.
import * as grpc from "@grpc/grpc-js";

const HEALTH_CHECK = "/grpc.health.v1.Health/Check";
const CHECK_INTERVAL_MS = 5000;
/** On a slow link, a check waits behind what has been sent of the upload. */
const ANSWER_MS = 45_000;
/** gRPC would wait for ever for a frozen server, whose system still accepts connections. */
const CONNECT_MS = 15_000;

interface Rpc {
  getPeer(): string;
}

export class Link {
  /** Its replica and the attempts under way. */
  users = 1;
  /** Whether a check has gone unanswered. gRPC would keep such a connection for ever. */
  isLost = false;
  readonly #watched = new Map<Rpc, () => void>();
  readonly #checks = new Set<grpc.ClientUnaryCall>();
  /** When each address has last answered. */
  readonly #answeredAt = new Map<string, number>();
  #timer: NodeJS.Timeout | undefined;

  constructor(readonly channel: grpc.Client) {}

  watch(rpc: Rpc, onSilence: () => void): void {
    this.#watched.set(rpc, onSilence);
    this.#timer ??= setInterval(() => this.#check(), CHECK_INTERVAL_MS);
  }

  unwatch(rpc: Rpc, wasAnswered: boolean): void {
    this.#watched.delete(rpc);
    if (wasAnswered) this.#answeredAt.set(rpc.getPeer(), Date.now());
    if (this.#watched.size > 0) return;
    clearInterval(this.#timer);
    this.#timer = undefined;
    this.#answeredAt.clear();
    for (const check of this.#checks) check.cancel();
  }

  /** Checks go round the addresses of a name, as calls do. */
  #check(): void {
    const channelOverride = this.channel.getChannel();
    const state = channelOverride.getConnectivityState(false);
    const isConnected = state === grpc.connectivityState.READY;
    const withoutInterceptors = new grpc.Client("", grpc.credentials.createInsecure(), {
      channelOverride,
    });
    const sentAt = Date.now();
    const check = withoutInterceptors.makeUnaryRequest<Buffer, Buffer>(
      HEALTH_CHECK,
      (request) => request,
      (reply) => reply,
      Buffer.alloc(0),
      { deadline: sentAt + (isConnected ? ANSWER_MS : CONNECT_MS) },
      (error) => {
        this.#checks.delete(check);
        if (!error) this.#answeredAt.set(check.getPeer(), Date.now());
        // The check may only have been queued behind many calls.
        const hasAnswered = (rpc: Rpc) => (this.#answeredAt.get(rpc.getPeer()) ?? 0) > sentAt;
        if (error?.code !== grpc.status.DEADLINE_EXCEEDED || hasAnswered(check)) return;
        this.isLost = true;
        for (const [rpc, onSilence] of this.#watched) if (!hasAnswered(rpc)) onSilence();
      },
    );
    this.#checks.add(check);
  }
}
