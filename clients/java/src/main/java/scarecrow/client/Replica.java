package scarecrow.client;

import io.grpc.Channel;
import io.grpc.ManagedChannel;
import io.grpc.Status;
import java.util.Optional;
import java.util.concurrent.CancellationException;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;

/**
 * One server. It is <i>out</i> from a failure until it answers again. Meanwhile it gets calls only
 * if no other is left, and a <i>probe</i> now and then: a GetLimits that no call waits for.
 */
final class Replica {
  /** The time from a failure to the first probe and between probes, and the time that each gets. */
  static final long PROBE_NANOS = 5_000_000_000L;

  /** Calls that fail together share one diagnosis. */
  private static final long DIAGNOSIS_STANDS_NANOS = 1_000_000_000L;

  /** A channel, which is closed once neither its replica nor an attempt uses it. */
  static final class Link {
    final Channel channel;
    private int users = 1;

    Link(Channel channel) {
      this.channel = channel;
    }
  }

  /** It is null for a channel that the caller has lent. */
  final Route route;

  private Link link;

  /** It is kept until the link that took its place has answered. */
  private Link previous;

  private volatile boolean isOut;
  private long nextProbe;
  private Future<Optional<String>> plaintextDiagnosis;
  private long diagnosedAt;
  private boolean isClosed;

  Replica(Route route, Channel channel) {
    this.route = route;
    link = new Link(channel);
  }

  boolean isOut() {
    return isOut;
  }

  synchronized boolean claimProbe() {
    boolean isDue = isOut && System.nanoTime() - nextProbe >= 0;
    if (isDue) {
      nextProbe = System.nanoTime() + PROBE_NANOS;
    }
    return isDue;
  }

  /** Returns the link of one attempt, which must be given back at its end. */
  synchronized Link begin() {
    link.users++;
    return link;
  }

  synchronized void end(Link used, Status.Code code) {
    boolean isCurrent = used == link && !isClosed;
    if (code == Status.Code.UNAVAILABLE || code == Status.Code.DEADLINE_EXCEEDED) {
      nextProbe = isOut ? nextProbe : System.nanoTime() + PROBE_NANOS;
      isOut = true;
      if (isCurrent) {
        changeLink(code == Status.Code.DEADLINE_EXCEEDED);
        reconnect();
      }
    } else if (code != Status.Code.CANCELLED) {
      isOut = false;
      if (isCurrent) {
        release(previous);
        previous = null;
      }
    }
    release(used);
  }

  /**
   * A silent connection may be lost, which a ping would show only in a minute. So later calls get a
   * new channel. If that fails too, the old one comes back: it knows the addresses of a name whose
   * lookups fail.
   */
  private void changeLink(boolean isSilent) {
    if (previous != null) {
      release(link);
      link = previous;
      previous = null;
    } else if (isSilent && route != null) {
      previous = link;
      link = new Link(route.open());
    }
  }

  /** gRPC's own pauses between connections grow to two minutes, and cannot be set. */
  synchronized void reconnect() {
    if (route != null) {
      ((ManagedChannel) link.channel).resetConnectBackoff();
    }
  }

  /** Returns why no call can work, if that is so. The last attempt has ended in the failure. */
  Optional<String> diagnose(Status failure, long patienceNanos) throws InterruptedException {
    Optional<String> cause = Diagnosis.ofHandshake(failure.getCause());
    if (route == null) {
      return cause;
    } else if (route.isPlaintext()) {
      Future<Optional<String>> diagnosis = plaintextDiagnosis();
      try {
        cause = diagnosis.get(patienceNanos, TimeUnit.NANOSECONDS);
      } catch (ExecutionException | TimeoutException | CancellationException showsNothing) {
        return Optional.empty();
      } finally {
        diagnosis.cancel(true);
      }
    }
    return cause.map(text -> "cannot connect to " + route.target() + ": " + text);
  }

  private synchronized Future<Optional<String>> plaintextDiagnosis() {
    if (plaintextDiagnosis == null || System.nanoTime() - diagnosedAt > DIAGNOSIS_STANDS_NANOS) {
      plaintextDiagnosis = Call.THREADS.submit(() -> Diagnosis.ofPlaintext(route));
      diagnosedAt = System.nanoTime();
    }
    return plaintextDiagnosis;
  }

  synchronized void close() {
    if (!isClosed) {
      isClosed = true;
      release(link);
      release(previous);
    }
  }

  private void release(Link used) {
    if (used != null && --used.users == 0 && route != null) {
      ((ManagedChannel) used.channel).shutdownNow();
    }
  }
}
