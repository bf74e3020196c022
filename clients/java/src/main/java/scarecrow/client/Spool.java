package scarecrow.client;

import io.grpc.Status;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.StandardOpenOption;
import java.util.ArrayList;
import java.util.List;

/**
 * Records that each stand for some plans. The first lie in memory, and the rest in a temporary
 * file. That is private and has no name, so it goes however the process ends.
 */
final class Spool implements AutoCloseable {
  /**
   * It lies in memory if it has its bytes. {@code first} is for its owner to use.
   */
  record Entry(byte[] bytes, long start, int length, int count, long first) {}

  /** Is shown an entry, its bytes, and some of its rows. */
  interface Visitor {
    void visit(Entry from, ByteBuffer bytes, int[] rows);
  }

  final List<Entry> entries = new ArrayList<>();

  /** How many plans all entries stand for. */
  long count;

  private long room;
  private FileChannel file;
  private long fileLength;

  Spool(long bytesInMemory) {
    room = bytesInMemory;
  }

  static ByteBuffer view(byte[] bytes) {
    return ByteBuffer.wrap(bytes).order(ByteOrder.LITTLE_ENDIAN);
  }

  /** Takes the bytes over. */
  Entry add(byte[] bytes, int plans, long first) {
    room -= bytes.length;
    boolean isInFile = room < 0 && opens();
    var entry = new Entry(isInFile ? null : bytes, fileLength, bytes.length, plans, first);
    try {
      for (var rest = view(bytes); isInFile && rest.hasRemaining(); ) {
        fileLength += file.write(rest, fileLength);
      }
    } catch (IOException error) {
      throw failure(error);
    }
    entries.add(entry);
    count += plans;
    return entry;
  }

  ByteBuffer load(Entry entry) {
    if (entry.bytes != null) {
      return view(entry.bytes);
    }
    ByteBuffer bytes = view(new byte[entry.length]);
    try {
      while (bytes.hasRemaining()) {
        if (file.read(bytes, entry.start + bytes.position()) < 0) {
          throw new IOException("it was cut short");
        }
      }
    } catch (IOException error) {
      throw failure(error);
    }
    return bytes.flip();
  }

  /** Visits each entry that has some of these rising places, from 1, with its rows for them. */
  void find(long[] places, Visitor visitor) {
    long before = 0;
    int next = 0;
    for (Entry entry : entries) {
      int start = next;
      while (next < places.length && places[next] <= before + entry.count) {
        next++;
      }
      var rows = new int[next - start];
      for (int index = 0; index < rows.length; index++) {
        rows[index] = (int) (places[start + index] - before - 1);
      }
      if (rows.length > 0) {
        visitor.visit(entry, load(entry), rows);
      }
      before += entry.count;
    }
  }

  /** Where no file can be made, memory takes its place. */
  private boolean opens() {
    try {
      if (file == null) {
        var path = Files.createTempFile("scarecrow-", null);
        // On Unix, the last option removes the name at once.
        file =
            FileChannel.open(
                path,
                StandardOpenOption.READ,
                StandardOpenOption.WRITE,
                StandardOpenOption.DELETE_ON_CLOSE);
      }
    } catch (IOException noFile) {
      room = Long.MAX_VALUE;
    }
    return file != null;
  }

  private static ScarecrowException failure(IOException cause) {
    if (Thread.currentThread().isInterrupted()) {
      return new ScarecrowException(Status.Code.CANCELLED, "the call was interrupted");
    }
    String place = System.getProperty("java.io.tmpdir") + " (java.io.tmpdir)";
    String text = "cannot use a temporary file in " + place + ": " + cause.getMessage();
    var error = new ScarecrowException(Status.Code.UNKNOWN, text);
    error.initCause(cause);
    return error;
  }

  @Override
  public void close() {
    try {
      if (file != null) {
        file.close();
      }
    } catch (IOException ignored) {
      // Nothing is read from it any more.
    }
  }
}
