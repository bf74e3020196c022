package scarecrow.client;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.util.SplittableRandom;

/** The real server, which SCARECROW names. */
final class Server implements AutoCloseable {
  private static final Direction[] DIRECTIONS = Direction.values();

  final String address;
  private final Process process;

  Server() {
    try {
      process =
          new ProcessBuilder(System.getenv("SCARECROW"), "serve", "--listen=127.0.0.1:0").start();
      var log = process.errorReader();
      address = log.readLine().split("address=")[1].split(" ")[0];
      Call.THREADS.submit(() -> log.lines().count());
    } catch (IOException error) {
      throw new UncheckedIOException(error);
    }
  }

  /** A random plan that depends only on its number. */
  static Plan plan(long number) {
    var dice = new SplittableRandom(number);
    Direction direction = DIRECTIONS[dice.nextInt(4)];
    return Plan.of(direction, dice.nextInt(), dice.nextInt(), dice.nextInt() >>> 1);
  }

  @Override
  public void close() {
    process.destroyForcibly();
  }
}
