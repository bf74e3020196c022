package scarecrow.client;

import java.nio.ByteBuffer;
import java.util.stream.IntStream;

/** The ids of a stream. An entry has integers, or the ends of texts and then their chars. */
final class KeptIds implements AutoCloseable {
  private static final int BYTES_IN_MEMORY = 4 << 20;

  private Spool spool = new Spool(BYTES_IN_MEMORY);
  private final boolean areText;

  /** Integers that rise need no further check. */
  private boolean mayRepeat;

  private long last = Long.MIN_VALUE;

  KeptIds(boolean areText) {
    this.areText = areText;
    mayRepeat = areText;
  }

  /** Keeps the ids in these rows, or all if that is null. */
  void add(Block plans, int[] rows) {
    add(new Ids(plans.ids, plans.texts), rows, rows == null ? plans.count : rows.length);
  }

  private void add(Ids ids, int[] rows, int count) {
    if (count == 0) {
      return;
    }
    ByteBuffer bytes = Spool.view(new byte[(areText ? 4 : 8) * count]);
    var joined = new StringBuilder();
    for (int index = 0; index < count; index++) {
      int row = rows == null ? index : rows[index];
      if (areText) {
        bytes.putInt(joined.append(ids.texts()[row]).length());
      } else {
        mayRepeat |= ids.integers()[row] <= last;
        bytes.putLong(last = ids.integers()[row]);
      }
    }
    if (areText) {
      // Not as UTF-8, which would change a lone surrogate.
      bytes = Spool.view(new byte[4 * count + 2 * joined.length()]).put(bytes.flip());
      bytes.asCharBuffer().put(joined.toString());
    }
    spool.add(bytes.array(), count, 0);
  }

  /** Returns the ids in these rows of an entry. */
  private Ids idsIn(Spool.Entry from, ByteBuffer bytes, int[] rows) {
    if (!areText) {
      return new Ids(IntStream.of(rows).mapToLong(row -> bytes.getLong(8 * row)).toArray(), null);
    }
    String joined = bytes.position(4 * from.count()).asCharBuffer().toString();
    var texts = new String[rows.length];
    for (int index = 0; index < rows.length; index++) {
      int row = rows[index];
      int start = row == 0 ? 0 : bytes.getInt(4 * row - 4);
      texts[index] = joined.substring(start, bytes.getInt(4 * row));
    }
    return new Ids(null, texts);
  }

  /** Returns the ids at these rising places among those kept. */
  Ids at(long[] places) {
    int all = places.length;
    var found = areText ? new Ids(null, new String[all]) : new Ids(new long[all], null);
    int[] count = {0};
    spool.find(
        places,
        (from, bytes, rows) -> {
          Ids some = idsIn(from, bytes, rows);
          System.arraycopy(some.array(), 0, found.array(), count[0], rows.length);
          count[0] += rows.length;
        });
    return found;
  }

  /** Keeps only the ids at these rising places. */
  void retain(long[] places) {
    try (Spool earlier = spool) {
      spool = new Spool(BYTES_IN_MEMORY);
      earlier.find(places, (from, bytes, rows) -> add(idsIn(from, bytes, rows), null, rows.length));
    }
  }

  void refuseRepeats() {
    if (mayRepeat) {
      Repeats.refuse(this::scan, spool.count, 0);
    }
  }

  private void scan(Repeats.Visitor visitor) {
    long first = 1;
    for (Spool.Entry from : spool.entries) {
      long start = first;
      int[] rows = IntStream.range(0, from.count()).toArray();
      idsIn(from, spool.load(from), rows).scan(row -> start + row, visitor);
      first += from.count();
    }
  }

  @Override
  public void close() {
    spool.close();
  }
}
