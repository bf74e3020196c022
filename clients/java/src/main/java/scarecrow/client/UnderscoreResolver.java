package scarecrow.client;

import io.grpc.EquivalentAddressGroup;
import io.grpc.NameResolver;
import io.grpc.NameResolverProvider;
import io.grpc.NameResolverRegistry;
import io.grpc.Status;
import io.grpc.StatusOr;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.URI;
import java.net.UnknownHostException;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.stream.Stream;

/** Looks up a name with an underscore, as Compose gives them. gRPC's own resolver refuses it. */
final class UnderscoreResolver extends NameResolver {
  private static final String SCHEME = "scarecrow-name";

  static {
    NameResolverRegistry.getDefaultRegistry().register(new Provider());
  }

  private final String authority;
  private final AtomicBoolean isLookingUp = new AtomicBoolean();
  private volatile boolean hasFound;
  private Listener2 listener;

  private UnderscoreResolver(String authority) {
    this.authority = authority;
  }

  /** Returns the target that makes gRPC use this resolver. */
  static String target(String authority) {
    return SCHEME + ":///" + authority;
  }

  @Override
  public String getServiceAuthority() {
    return authority;
  }

  @Override
  public void start(Listener2 listener) {
    this.listener = listener;
    refresh();
  }

  /** The JVM caches lookups, so this may be called often. */
  @Override
  public void refresh() {
    if (!isLookingUp.getAndSet(true)) {
      Call.THREADS.execute(this::lookUp);
    }
  }

  private void lookUp() {
    InetSocketAddress place = Route.placeOf(authority);
    try {
      var found =
          Stream.of(InetAddress.getAllByName(place.getHostString()))
              .map(host -> new EquivalentAddressGroup(new InetSocketAddress(host, place.getPort())))
              .toList();
      hasFound = true;
      var result = ResolutionResult.newBuilder().setAddressesOrError(StatusOr.fromValue(found));
      listener.onResult(result.build());
    } catch (UnknownHostException unknown) {
      // A failed lookup keeps the addresses that the name had.
      if (!hasFound) {
        listener.onError(Status.UNAVAILABLE.withDescription("unknown host").withCause(unknown));
      }
    } finally {
      isLookingUp.set(false);
    }
  }

  @Override
  public void shutdown() {}

  private static final class Provider extends NameResolverProvider {
    @Override
    public NameResolver newNameResolver(URI target, Args arguments) {
      boolean isOurs = SCHEME.equals(target.getScheme());
      return isOurs ? new UnderscoreResolver(target.getPath().substring(1)) : null;
    }

    @Override
    public String getDefaultScheme() {
      return SCHEME;
    }

    @Override
    protected boolean isAvailable() {
      return true;
    }

    /** The lowest, so that it is never the default of other channels. */
    @Override
    protected int priority() {
      return 0;
    }
  }
}
