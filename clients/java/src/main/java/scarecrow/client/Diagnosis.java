package scarecrow.client;

import java.io.IOException;
import java.net.InetSocketAddress;
import java.net.SocketAddress;
import java.net.UnixDomainSocketAddress;
import java.nio.ByteBuffer;
import java.nio.channels.SocketChannel;
import java.nio.charset.StandardCharsets;
import java.security.cert.CertificateException;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.stream.Stream;
import javax.net.ssl.SSLException;

/** Finds out whether a port that gives no answer can ever give one. */
final class Diagnosis {
  /** HTTP/2's preface, with empty settings. */
  private static final byte[] HTTP2 =
      "PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n\0\0\0\4\0\0\0\0\0".getBytes(StandardCharsets.US_ASCII);

  /**
   * A short ClientHello of TLS 1.2. Some servers close on the preface without a word,
   * but answer it.
   */
  private static final byte[] TLS_HELLO =
      HexFormat.of()
          .parseHex(
              "16030100430100003f0303"
                  + "00".repeat(32)
                  + "000004c02bc02f01000012000a000400020017000d0006000404030804");

  private static final String EXPECTS_TLS =
      "this port expects TLS; use https://, with credentials if its authority is private";

  /** What the start of an answer shows: an alert or a handshake of TLS, or HTTP/1. */
  private static final Map<String, String> CAUSES =
      Map.of(
          "\25\3", EXPECTS_TLS,
          "\26\3", EXPECTS_TLS,
          "HT", "this port speaks HTTP/1, not gRPC, or expects https://");

  /** Netty's for a server that is silent or has gone. Its classes are not there at compile time. */
  private static final List<String> PASSING =
      List.of("SslHandshakeTimeoutException", "SslClosedEngineException");

  private Diagnosis() {}

  /** Returns the cause and its fix, if gRPC's failure is that of a TLS handshake. */
  static Optional<String> ofHandshake(Throwable failure) {
    var causes = Stream.iterate(failure, Objects::nonNull, Throwable::getCause).toList();
    if (causes.stream().noneMatch(SSLException.class::isInstance)
        || causes.stream().anyMatch(cause -> PASSING.contains(cause.getClass().getSimpleName()))) {
      return Optional.empty();
    }
    String reason = causes.get(causes.size() - 1).getMessage();
    if (causes.stream().noneMatch(CertificateException.class::isInstance)) {
      return Optional.of("the TLS handshake failed (" + reason + ")");
    }
    String fix = "give its authority in the credentials, and call it by one of its names";
    return Optional.of("the server's certificate is not trusted here (" + reason + "); " + fix);
  }

  /**
   * Returns the cause and its fix, if the port does not speak HTTP/2. gRPC cannot tell that, so a
   * connection of our own is opened. It blocks until the server answers or an interrupt comes.
   */
  static Optional<String> ofPlaintext(Route route) throws IOException {
    for (byte[] greeting : List.of(HTTP2, TLS_HELLO)) {
      var answer = ByteBuffer.allocate(2);
      try (var socket = SocketChannel.open(placeOf(route))) {
        socket.write(ByteBuffer.wrap(greeting));
        if (readsAny(socket, answer)) {
          String start = new String(answer.array(), StandardCharsets.US_ASCII);
          return Optional.ofNullable(CAUSES.get(start));
        }
      }
    }
    return Optional.empty();
  }

  private static boolean readsAny(SocketChannel socket, ByteBuffer answer) {
    try {
      return socket.read(answer) > 0;
    } catch (IOException reset) {
      return false;
    }
  }

  private static SocketAddress placeOf(Route route) {
    if (route.isUnix()) {
      return UnixDomainSocketAddress.of(route.socketPath());
    }
    InetSocketAddress place = Route.placeOf(route.authority());
    return new InetSocketAddress(place.getHostString(), place.getPort());
  }
}
