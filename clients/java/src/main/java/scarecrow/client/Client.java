package scarecrow.client;

import io.grpc.Channel;
import io.grpc.ChannelCredentials;
import io.grpc.ClientInterceptor;
import io.grpc.Context;
import io.grpc.ManagedChannelBuilder;
import io.grpc.Status;
import io.grpc.TlsChannelCredentials;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.Executor;
import java.util.function.Consumer;
import java.util.function.Supplier;

/**
 * Calls a server, or its replicas. Threads may share one, and it connects when first used.
 *
 * <p>A failed call throws a {@link ScarecrowException}, or what its source has thrown. Interrupting
 * a blocking call cancels it, and leaves the thread's flag set. An asynchronous call takes a
 * thread of the executor. Cancelling its future, its timeout and closing the client interrupt that.
 */
public final class Client implements Solver, AutoCloseable {
  record Settings(
      Replicas replicas,
      List<ClientInterceptor> interceptors,
      Map<String, String> headers,
      Supplier<String> token,
      Executor executor,
      Duration timeout,
      int retries,
      long segmentBytes) {}

  private interface Work<T> {
    T on(Call call) throws InterruptedException;
  }

  private final Settings settings;
  private final Set<Call> calls = ConcurrentHashMap.newKeySet();
  private volatile boolean isClosed;

  /** They are known once a server has shown that it is new enough. */
  private volatile Limits limits;

  private Client(Settings settings) {
    this.settings = settings;
  }

  /**
   * Starts with replicas, each as {@code host:port}, {@code http://…}, {@code https://…} or {@code
   * unix:PATH}.
   */
  public static Builder builder(String... addresses) {
    if (addresses.length == 0) {
      throw new IllegalArgumentException("the list of addresses is empty");
    }
    return new Builder(List.of(addresses), null);
  }

  /** Starts with the caller's channel, which stays open. */
  public static Builder builder(Channel channel) {
    return new Builder(List.of(), Objects.requireNonNull(channel));
  }

  @Override
  public Answer solve(Plans plans, Query query) {
    return run(query, call -> solveIn(call, plans));
  }

  @Override
  public CompletableFuture<Answer> solveAsync(Plans plans, Query query) {
    return start(query, call -> solveIn(call, plans));
  }

  @Override
  public Sweep sweep(Plans plans, Query query) {
    return run(query, call -> sweepIn(call, plans));
  }

  @Override
  public CompletableFuture<Sweep> sweepAsync(Plans plans, Query query) {
    return start(query, call -> sweepIn(call, plans));
  }

  @Override
  public Limits limits() {
    return run(Query.unlimited(), this::askForLimits);
  }

  /** Cancels the calls under way, and closes the channels that this client has opened. */
  @Override
  public void close() {
    isClosed = true;
    calls.forEach(call -> call.context.cancel(closed()));
    settings.replicas().close();
  }

  private static ScarecrowException closed() {
    return new ScarecrowException(Status.Code.CANCELLED, "the client is closed");
  }

  /** Whoever ends the call cancels its context. */
  private Call begin(Query query) {
    var call = new Call(settings, query);
    calls.add(call);
    call.context.addListener(ended -> calls.remove(call), Runnable::run);
    if (isClosed) {
      call.context.cancel(closed());
    }
    return call;
  }

  private <T> T run(Query query, Work<T> work) {
    Call call = begin(query);
    Context outer = call.context.attach();
    try {
      return perform(call, work);
    } finally {
      call.context.detachAndCancel(outer, null);
    }
  }

  private <T> CompletableFuture<T> start(Query query, Work<T> work) {
    Call call = begin(query);
    return AsyncCall.start(call, () -> perform(call, work), settings.executor());
  }

  private static <T> T perform(Call call, Work<T> work) {
    try {
      call.check();
      return work.on(call);
    } catch (InterruptedException interrupt) {
      Thread.currentThread().interrupt();
      throw new ScarecrowException(Status.Code.CANCELLED, "the call was interrupted");
    }
  }

  private Answer solveIn(Call call, Plans plans) throws InterruptedException {
    if (call.query.coverage() == 0) {
      throw ScarecrowException.invalid("a solve needs a coverage; give Query.of(coverage)");
    }
    try (Upload upload = upload(call, plans)) {
      return Answer.ofReply(upload.send(Method.solve(call.query)), call.query, upload);
    }
  }

  private Sweep sweepIn(Call call, Plans plans) throws InterruptedException {
    try (Upload upload = upload(call, plans)) {
      return Sweep.ofReply(upload.send(Method.sweep(call.query)), call.query, upload);
    }
  }

  /** The first time, it asks a server, and refuses one that does not take boundaries yet. */
  private Upload upload(Call call, Plans plans) throws InterruptedException {
    Limits known = limits == null ? askForLimits(call) : limits;
    if (known.version().matches("(0\\.[01](\\..*)?)?")) {
      String cause = "the server has version \"" + known.version() + "\"";
      throw new ScarecrowException(
          Status.Code.UNIMPLEMENTED, cause + ", but this client needs 0.2.0 or later");
    }
    limits = known;
    return new Upload(call, plans, known);
  }

  private Limits askForLimits(Call call) throws InterruptedException {
    var reply =
        call.getLimits().stream()
            .findFirst()
            .orElseThrow(() -> ScarecrowException.badReply("it is empty"));
    return new Limits(
        reply.getVersion(),
        reply.getMaxPlans(),
        reply.getMaxMessageBytes(),
        reply.getSuggestedChunkPlans());
  }

  /** How a client connects and calls. Settings about connecting do not apply to a lent channel. */
  public static final class Builder {
    private final List<String> addresses;
    private final Channel lent;
    private final List<ClientInterceptor> interceptors = new ArrayList<>();
    private final Map<String, String> headers = new HashMap<>();
    private ChannelCredentials credentials;
    private Consumer<ManagedChannelBuilder<?>> channelOptions = channel -> {};
    private Supplier<String> token;
    private Executor executor = Call.THREADS;
    private Duration timeout;
    private int retries = 5;
    private long segmentBytes = Upload.DEFAULT_SEGMENT_BYTES;

    private Builder(List<String> addresses, Channel lent) {
      this.addresses = addresses;
      this.lent = lent;
    }

    /**
     * Sets up TLS or mutual TLS, as with {@link TlsChannelCredentials}.
     */
    public Builder credentials(ChannelCredentials credentials) {
      this.credentials = credentials;
      return this;
    }

    /** Changes gRPC's own settings of each channel, after this client has made its own. */
    public Builder channelOptions(Consumer<ManagedChannelBuilder<?>> change) {
      channelOptions = channelOptions.andThen(change);
      return this;
    }

    /** Adds interceptors. As in gRPC, the last runs first. */
    public Builder interceptors(ClientInterceptor... more) {
      interceptors.addAll(List.of(more));
      return this;
    }

    /**
     * Asks for a bearer token at each attempt. Without TLS, a token goes only to loopback, to a
     * Unix socket, or to an address that is written with {@code http://}.
     */
    public Builder token(Supplier<String> token) {
      this.token = token;
      return this;
    }

    /** Adds a header to every call. */
    public Builder header(String name, String value) {
      Headers.put(headers, name, value);
      return this;
    }

    /**
     * Runs the asynchronous calls, each of which holds a thread until it ends. A call's time runs
     * while it waits for one. By default, each gets a thread at once.
     */
    public Builder executor(Executor executor) {
      this.executor = Objects.requireNonNull(executor);
      return this;
    }

    /** Sets the time for all attempts of a call together. By default there is no limit. */
    public Builder timeout(Duration timeout) {
      this.timeout = timeout;
      return this;
    }

    /** Sets how often in a row to try again if no replica can answer. The default is 5. */
    public Builder retries(int retries) {
      this.retries = retries;
      return this;
    }

    /**
     * Sets the memory for the plans that can still matter. More go to a temporary file. The default
     * is 32 MiB. With 0, all plans are sent in one call.
     */
    public Builder segmentBytes(long segmentBytes) {
      this.segmentBytes = segmentBytes;
      return this;
    }

    /** Makes the client, without calling the server. */
    public Client build() {
      List<Route> routes = Route.of(addresses, credentials, channelOptions);
      if (token != null || headers.containsKey("authorization")) {
        routes.forEach(Route::checkTokenMayGo);
      }
      var owned = routes.stream().map(route -> new Replica(route, route.open())).toList();
      var replicas = new Replicas(lent == null ? owned : List.of(new Replica(null, lent)));
      var chain = List.copyOf(interceptors);
      var fixed = Map.copyOf(headers);
      return new Client(
          new Settings(replicas, chain, fixed, token, executor, timeout, retries, segmentBytes));
    }
  }
}
