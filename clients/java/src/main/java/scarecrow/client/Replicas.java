package scarecrow.client;

import io.grpc.Channel;
import io.grpc.ConnectivityState;
import io.grpc.ManagedChannel;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicInteger;

/**
 * The servers that a client takes in turn. Each address has a channel of its own, since gRPC's
 * balancer cannot keep a retry away from the replica that has just failed.
 */
final class Replicas {
  /** For this long after it has failed, a replica is taken only if no other is left. */
  private static final long AVOIDED_NANOS = 5_000_000_000L;

  private final List<? extends Channel> channels;
  private final List<ManagedChannel> owned;
  private final Map<Channel, Long> failedAt = new ConcurrentHashMap<>();
  private final AtomicInteger turns = new AtomicInteger();

  Replicas(List<? extends Channel> channels, List<ManagedChannel> owned) {
    this.channels = channels;
    this.owned = owned;
  }

  /** Returns all of them, in the order in which to try them. */
  List<Channel> nextRound() {
    List<Channel> round = new ArrayList<>();
    List<Channel> avoided = new ArrayList<>();
    for (Channel channel : channels) {
      Long at = failedAt.get(channel);
      (at != null && System.nanoTime() - at < AVOIDED_NANOS ? avoided : round).add(channel);
    }
    Collections.rotate(round, -turns.getAndIncrement());
    round.addAll(avoided);
    return round;
  }

  void noteFailure(Channel channel) {
    failedAt.put(channel, System.nanoTime());
    // gRPC's own pauses between connections grow to two minutes, and cannot be set.
    owned.stream().filter(channel::equals).forEach(ManagedChannel::resetConnectBackoff);
  }

  /** Makes the next attempts wait for new connections, and not fail for the old ones. */
  void reconnect() {
    owned.stream()
        .filter(channel -> channel.getState(false) == ConnectivityState.TRANSIENT_FAILURE)
        .forEach(ManagedChannel::enterIdle);
  }

  void close() {
    owned.forEach(ManagedChannel::shutdownNow);
  }
}
