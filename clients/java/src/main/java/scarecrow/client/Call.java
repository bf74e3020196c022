package scarecrow.client;

import io.grpc.Context;
import io.grpc.Deadline;
import io.grpc.MethodDescriptor;
import io.grpc.Status;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.TimeUnit;
import java.util.function.Supplier;
import scarecrow.v1.GetLimitsRequest;
import scarecrow.v1.GetLimitsResponse;
import scarecrow.v1.SolverServiceGrpc;

/** What a caller has asked for once: its deadline, its cancelling, and the attempts of its RPCs. */
final class Call {
  static final ExecutorService THREADS =
      Executors.newCachedThreadPool(
          work -> {
            var thread = new Thread(work, "scarecrow-client");
            thread.setDaemon(true);
            return thread;
          });

  private static final double FIRST_PAUSE_SECONDS = 0.5;
  private static final double MAX_PAUSE_SECONDS = 10;
  private static final long DIAGNOSIS_NANOS = 2_000_000_000L;

  /** During a pause, the channels try to connect this often. */
  private static final long RECONNECT_MILLIS = 250;

  private static final MethodDescriptor<GetLimitsRequest, GetLimitsResponse> GET_LIMITS =
      SolverServiceGrpc.getGetLimitsMethod();
  private static final List<GetLimitsRequest> LIMITS_REQUEST =
      List.of(GetLimitsRequest.getDefaultInstance());

  final Client.Settings settings;
  final Query query;

  /** It ends every RPC under way, and is a child of the caller's. */
  final Context.CancellableContext context = Context.current().withCancellation();

  /** It is null if there is none. */
  final Deadline deadline;

  private final CountDownLatch cancelled = new CountDownLatch(1);

  Call(Client.Settings settings, Query query) {
    this.settings = settings;
    this.query = query;
    Duration timeout = query.timeout == null ? settings.timeout() : query.timeout;
    TimeUnit nanos = TimeUnit.NANOSECONDS;
    Deadline own = timeout == null ? null : Deadline.after(nanos.convert(timeout), nanos);
    Deadline inherited = context.getDeadline();
    deadline = own == null ? inherited : inherited == null ? own : own.minimum(inherited);
    context.addListener(ended -> cancelled.countDown(), Runnable::run);
  }

  /** Throws if the call should end. */
  void check() {
    if (isLate() || context.isCancelled() || Thread.currentThread().isInterrupted()) {
      throw whyEnded();
    }
  }

  ScarecrowException whyEnded() {
    if (isLate()) {
      return new ScarecrowException(Status.Code.DEADLINE_EXCEEDED, "the deadline has passed");
    }
    return context.cancellationCause() instanceof ScarecrowException cause
        ? cause
        : new ScarecrowException(Status.Code.CANCELLED, "the call was cancelled");
  }

  private boolean isLate() {
    return deadline != null && deadline.isExpired();
  }

  /**
   * Returns the reply's pages. A round tries each replica once, without a pause, and the retries
   * count the further rounds.
   */
  <Q, P> List<P> exchange(MethodDescriptor<Q, P> method, Supplier<Iterator<Q>> requests)
      throws InterruptedException {
    for (int retries = 0; ; retries++) {
      double leastPause = 0;
      ScarecrowException error = null;
      List<Status> failures = new ArrayList<>();
      // What only prepares a call keeps the turn, so that one call needs only one replica.
      List<Replica> round = settings.replicas().nextRound(method != GET_LIMITS);
      for (Replica replica : round) {
        check();
        Map<String, String> headers = headers();
        settings.replicas().claimProbes().forEach(due -> THREADS.submit(() -> probe(due, headers)));
        var attempt = new Attempt<>(method);
        Status status =
            attempt.run(replica, settings.interceptors(), deadline, headers, requests.get());
        if (status.isOk()) {
          return attempt.pages;
        }
        check();
        error = new ScarecrowException(status, attempt.cures());
        if (error.code() != Status.Code.UNAVAILABLE) {
          throw error;
        }
        failures.add(status);
        leastPause = Math.max(leastPause, attempt.retrySeconds());
      }
      // A server that has asked for a pause can be reached.
      Optional<String> hopeless = leastPause == 0 ? hopeless(round, failures) : Optional.empty();
      if (hopeless.isPresent()) {
        throw error.reworded(hopeless.get());
      } else if (settings.retries() <= 0) {
        throw error;
      } else if (retries >= settings.retries()) {
        throw error.notRetried("the retries are used up");
      }
      double grown = Math.min(Math.scalb(FIRST_PAUSE_SECONDS, retries), MAX_PAUSE_SECONDS);
      // Callers that were turned away together must not come back together.
      double jitter = ThreadLocalRandom.current().nextDouble(grown / 2);
      long millis = (long) (1000 * (Math.max(grown, leastPause) + jitter));
      if (deadline != null && deadline.timeRemaining(TimeUnit.MILLISECONDS) <= millis) {
        throw error.notRetried("the deadline would pass first");
      }
      for (; millis > 0 && !context.isCancelled(); millis -= RECONNECT_MILLIS) {
        round.forEach(Replica::reconnect);
        cancelled.await(Math.min(millis, RECONNECT_MILLIS), TimeUnit.MILLISECONDS);
      }
    }
  }

  List<GetLimitsResponse> getLimits() throws InterruptedException {
    return exchange(GET_LIMITS, LIMITS_REQUEST::iterator);
  }

  /** It outlives this call, and so runs outside its context. */
  private Status probe(Replica replica, Map<String, String> headers) throws InterruptedException {
    var end = Deadline.after(Replica.PROBE_NANOS, TimeUnit.NANOSECONDS);
    var attempt = new Attempt<>(GET_LIMITS);
    return attempt.run(replica, settings.interceptors(), end, headers, LIMITS_REQUEST.iterator());
  }

  /** Returns why the last of the replicas can never answer, if none of them can. */
  private Optional<String> hopeless(List<Replica> replicas, List<Status> failures)
      throws InterruptedException {
    Optional<String> cause = Optional.empty();
    for (int index = 0; index < replicas.size() && (index == 0 || cause.isPresent()); index++) {
      long left = deadline == null ? DIAGNOSIS_NANOS : deadline.timeRemaining(TimeUnit.NANOSECONDS);
      cause = replicas.get(index).diagnose(failures.get(index), Math.min(left, DIAGNOSIS_NANOS));
    }
    return cause;
  }

  /** Those of one attempt. */
  private Map<String, String> headers() {
    var headers = new HashMap<>(settings.headers());
    headers.putAll(query.headers);
    Supplier<String> token = settings.token();
    if (headers.containsKey("authorization")) {
      settings.replicas().checkTokenMayGo();
    } else if (token != null) {
      Headers.put(headers, "authorization", "Bearer " + token.get().strip());
    }
    return headers;
  }
}
