package scarecrow.client;

import io.grpc.Metadata;
import java.util.Locale;
import java.util.Map;

/** The headers of a call. They are checked here, since gRPC would drop a bad one in silence. */
final class Headers {
  private Headers() {}

  static void put(Map<String, String> headers, String given, String value) {
    String name = given.toLowerCase(Locale.ROOT);
    if (!name.matches("[0-9a-z_.-]+") || name.matches("grpc-.*|content-type|te|.*-bin")) {
      throw new IllegalArgumentException("\"" + given + "\" cannot be the name of a text header");
    }
    if (!value.chars().allMatch(mark -> mark >= ' ' && mark <= '~')) {
      throw new IllegalArgumentException(
          "the header " + name + " must be one line of printable ASCII");
    }
    headers.put(name, value);
  }

  static Metadata metadataOf(Map<String, String> headers) {
    var metadata = new Metadata();
    headers.forEach(
        (name, value) ->
            metadata.put(Metadata.Key.of(name, Metadata.ASCII_STRING_MARSHALLER), value));
    return metadata;
  }
}
