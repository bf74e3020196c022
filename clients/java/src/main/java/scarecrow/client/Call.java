package scarecrow.client;

import io.grpc.CallOptions;
import io.grpc.Channel;
import io.grpc.ClientInterceptors;
import io.grpc.Context;
import io.grpc.Deadline;
import io.grpc.MethodDescriptor;
import io.grpc.Status;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.HashMap;
import java.util.Iterator;
import java.util.List;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.TimeUnit;
import java.util.function.Supplier;
import java.util.regex.Pattern;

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

  /** gRPC reports these as UNAVAILABLE too, but waiting would not cure them. */
  private static final Pattern HOPELESS =
      Pattern.compile("(?i)certificate|SSLHandshake|keepalive|never answered");

  /**
   * The server has not begun such an attempt, as when its GOAWAY crossed it. A few are repeated at
   * once, and cost no retry.
   */
  private static final Pattern UNBEGUN = Pattern.compile("GOAWAY|REFUSED_STREAM");

  private static final int MAX_REPEATS = 3;

  final Client.Settings settings;
  final Query query;

  /** It ends every RPC under way, and is a child of the caller's. */
  final Context.CancellableContext context = Context.current().withCancellation();

  private final Deadline deadline;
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
    if (deadline != null && deadline.isExpired()) {
      throw new ScarecrowException(Status.Code.DEADLINE_EXCEEDED, "the deadline has passed");
    } else if (context.cancellationCause() instanceof ScarecrowException) {
      throw (ScarecrowException) context.cancellationCause();
    } else if (context.isCancelled() || Thread.currentThread().isInterrupted()) {
      throw new ScarecrowException(Status.Code.CANCELLED, "the call was cancelled");
    }
  }

  /**
   * Returns the reply's pages. A round tries each replica once, without a pause, and the retries
   * count the further rounds.
   */
  <Q, P> List<P> exchange(MethodDescriptor<Q, P> method, Supplier<Iterator<Q>> requests)
      throws InterruptedException {
    var options = CallOptions.DEFAULT.withDeadline(deadline);
    int repeats = 0;
    for (int retries = 0; ; retries++) {
      double grown = Math.min(Math.scalb(FIRST_PAUSE_SECONDS, retries), MAX_PAUSE_SECONDS);
      double pause = 0;
      ScarecrowException error = null;
      var untried = new ArrayDeque<>(settings.replicas().nextRound());
      while (!untried.isEmpty()) {
        Channel channel = untried.remove();
        check();
        var attempt = new Attempt<>(method);
        var headers = Headers.metadataOf(headers());
        Channel intercepted = ClientInterceptors.intercept(channel, settings.interceptors());
        Status status =
            attempt.run(channel, intercepted.newCall(method, options), headers, requests.get());
        if (status.isOk()) {
          return attempt.pages;
        }
        check();
        error = new ScarecrowException(status, attempt.cures());
        if (error.code() != Status.Code.UNAVAILABLE) {
          throw error;
        }
        boolean isUnbegun = UNBEGUN.matcher(error.getMessage()).find();
        if (isUnbegun && repeats++ < MAX_REPEATS) {
          untried.add(channel);
          continue;
        }
        settings.replicas().noteFailure(channel);
        if (!HOPELESS.matcher(error.getMessage()).find()) {
          pause = Math.max(pause, Math.max(grown, attempt.retrySeconds()));
        }
      }
      if (pause == 0 || settings.retries() <= 0) {
        throw error;
      } else if (retries >= settings.retries()) {
        throw error.notRetried("the retries are used up");
      }
      // Callers that were turned away together must not come back together.
      long millis = (long) (1000 * (pause + ThreadLocalRandom.current().nextDouble(grown / 2)));
      if (deadline != null && deadline.timeRemaining(TimeUnit.MILLISECONDS) <= millis) {
        throw error.notRetried("the deadline would pass first");
      }
      cancelled.await(millis, TimeUnit.MILLISECONDS);
      settings.replicas().reconnect();
    }
  }

  /** Those of one attempt. */
  private HashMap<String, String> headers() {
    var headers = new HashMap<>(settings.headers());
    headers.putAll(query.headers);
    Supplier<String> token = settings.token();
    if (token != null && !headers.containsKey("authorization")) {
      Headers.put(headers, "authorization", "Bearer " + token.get().strip());
    }
    return headers;
  }
}
