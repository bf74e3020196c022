package scarecrow.client;

import io.grpc.ChannelCredentials;
import io.grpc.CompositeChannelCredentials;
import io.grpc.Grpc;
import io.grpc.InsecureChannelCredentials;
import io.grpc.ManagedChannel;
import io.grpc.ManagedChannelBuilder;
import io.grpc.TlsChannelCredentials;
import java.net.InetSocketAddress;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import java.util.stream.Stream;

/** How to open a channel to one address, which is as the caller has written it. */
record Route(
    String address, ChannelCredentials credentials, Consumer<ManagedChannelBuilder<?>> options) {
  private static final String LOOPBACK =
      "(?i)(localhost|127(\\.(25[0-5]|2[0-4]\\d|1?\\d?\\d)){3}|\\[::1])(:\\d+)?";

  /** Without credentials, each address has those that its scheme calls for. */
  static List<Route> of(
      List<String> addresses,
      ChannelCredentials credentials,
      Consumer<ManagedChannelBuilder<?>> options) {
    List<Route> routes =
        addresses.stream()
            .flatMap(Route::split)
            .map(one -> new Route(one, credentials == null ? usual(one) : credentials, options))
            .toList();
    boolean hasTls = !routes.stream().allMatch(Route::isPlaintext);
    for (Route route : routes) {
      String address = route.address;
      if (address.startsWith("http://") && !route.isPlaintext()) {
        throw new IllegalArgumentException(address + " is plaintext, but TLS is set; use https://");
      } else if (address.startsWith("https://") && route.isPlaintext()) {
        throw new IllegalArgumentException(address + " needs TLS, but the credentials have none");
      } else if (hasTls && route.isPlaintextUnasked()) {
        String cause = "%s would be called in plaintext, though another address has https://; ";
        String cures = "write https://%1$s, or http://%1$s to allow that";
        throw new IllegalArgumentException((cause + cures).formatted(route.authority()));
      }
    }
    return routes;
  }

  private static Stream<String> split(String address) {
    return address.matches("ipv[46]:.*")
        ? Stream.of(address.substring("ipv4:".length()).split(","))
        : Stream.of(address);
  }

  private static ChannelCredentials usual(String address) {
    return address.startsWith("https://")
        ? TlsChannelCredentials.create()
        : InsecureChannelCredentials.create();
  }

  boolean isPlaintext() {
    ChannelCredentials inner = credentials;
    while (inner instanceof CompositeChannelCredentials composite) {
      inner = composite.getChannelCredentials();
    }
    return inner instanceof InsecureChannelCredentials;
  }

  boolean isUnix() {
    return address.startsWith("unix:");
  }

  private boolean isPlaintextUnasked() {
    return isPlaintext() && !isUnix() && !address.startsWith("http://");
  }

  String target() {
    String target = address.replaceFirst("^https?://(.*?)/*$", "$1");
    return address.startsWith("http://") && !target.matches(".*:\\d+") ? target + ":80" : target;
  }

  String authority() {
    return target().replaceFirst("^dns:///", "");
  }

  String socketPath() {
    return address.replaceFirst("^unix:(//)?", "");
  }

  /** Returns the host and the port, without looking the host up. */
  static InetSocketAddress placeOf(String authority) {
    String host = authority.replaceFirst(":\\d+$", "");
    String port = host.equals(authority) ? "443" : authority.substring(host.length() + 1);
    return InetSocketAddress.createUnresolved(host, Integer.parseInt(port));
  }

  void checkTokenMayGo() {
    if (isPlaintextUnasked() && !authority().matches(LOOPBACK)) {
      String cause = "the token would go to %s in plaintext; ";
      String cures = "write https://%1$s for TLS, or http://%1$s to allow that";
      throw new IllegalArgumentException((cause + cures).formatted(authority()));
    }
  }

  /** It does not connect yet. */
  ManagedChannel open() {
    ManagedChannelBuilder<?> channel;
    if (isUnix()) {
      Providers.needForSockets();
      // gRPC reads its target as a URL.
      String path = Path.of(socketPath()).toAbsolutePath().toUri().getRawPath();
      channel = Grpc.newChannelBuilder("unix://" + path, credentials);
      channel.overrideAuthority("localhost");
    } else {
      Providers.needForNames();
      boolean hasUnderscore = authority().matches("[\\w.-]*_[\\w.-]*(:\\d+)?");
      String target = hasUnderscore ? UnderscoreResolver.target(authority()) : target();
      channel = Grpc.newChannelBuilder(target, credentials);
      channel.proxyDetector(server -> null).defaultLoadBalancingPolicy("round_robin");
    }
    // A frozen server fails its calls. A long solve does not, since it answers pings.
    channel.keepAliveTime(15, TimeUnit.SECONDS).keepAliveTimeout(45, TimeUnit.SECONDS);
    options.accept(channel);
    return channel.build();
  }
}
