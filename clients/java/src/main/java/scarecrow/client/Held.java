package scarecrow.client;

import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Iterator;
import java.util.function.Supplier;
import java.util.stream.IntStream;
import java.util.stream.LongStream;
import scarecrow.v1.PlanColumns;

/**
 * The plans that can still matter, with their numbers. Any call with them can be sent again. An
 * entry has a packed block, and then the numbers, unless those follow its {@code first} one by one.
 */
final class Held implements AutoCloseable {
  /**
   * The plans of one RPC. {@code batches} gives them all, for each attempt.
   */
  record Load(long count, Supplier<Iterator<PlanColumns>> batches) {}

  private final int chunkPlans;
  private final long bytesInMemory;
  private Spool spool;

  /** The newest plans, which are still too few for an entry. */
  private final Block filling = new Block();

  Held(int chunkPlans, long bytesInMemory) {
    this.chunkPlans = chunkPlans;
    this.bytesInMemory = bytesInMemory;
    spool = new Spool(bytesInMemory);
    filling.ids = new long[0];
  }

  long count() {
    return spool.count + filling.count;
  }

  /** Adds the plans in these rows, or all if that is null. */
  void add(Block plans, int[] rows) {
    if (rows == null && plans.count >= chunkPlans / 4) {
      seal();
      spool.add(plans.pack(0).array(), plans.count, plans.first);
      return;
    }
    for (int index = 0; index < (rows == null ? plans.count : rows.length); index++) {
      int row = rows == null ? index : rows[index];
      push(plans.first + row, plans.directions[row], plans.boundaries[row], plans.costs[row]);
    }
  }

  private void push(long number, byte direction, int boundary, int cost) {
    int row = filling.add(direction, boundary, cost);
    filling.ids[row] = number;
    if (filling.count == chunkPlans) {
      seal();
    }
  }

  private void seal() {
    int count = filling.count;
    if (count > 0) {
      int listed = filling.ids[count - 1] - filling.ids[0] == count - 1 ? 0 : count;
      ByteBuffer bytes = filling.pack(8 * listed);
      bytes.asLongBuffer().put(filling.ids, 0, listed);
      spool.add(bytes.array(), count, listed == 0 ? filling.ids[0] : 0);
      filling.clear();
    }
  }

  /**
   * Returns entries that are spread evenly, and have at least one plan in every {@code step}.
   */
  Load load(int step) {
    seal();
    var chosen = new ArrayList<Spool.Entry>();
    long seen = 0;
    long count = 0;
    for (Spool.Entry one : spool.entries) {
      seen += one.count();
      if (step * count < seen) {
        chosen.add(one);
        count += one.count();
      }
    }
    return new Load(
        count,
        () -> chosen.stream().map(one -> Block.columnsOf(spool.load(one), one.count())).iterator());
  }

  private static long numberIn(Spool.Entry from, ByteBuffer bytes, int row) {
    int listed = Block.PLAN_BYTES * from.count() + 8 * row;
    return from.first() > 0 ? from.first() + row : bytes.getLong(listed);
  }

  /** Returns the numbers of the plans at these rising places. */
  long[] numbersAt(long[] places) {
    var numbers = LongStream.builder();
    spool.find(
        places,
        (from, bytes, rows) ->
            IntStream.of(rows).forEach(row -> numbers.add(numberIn(from, bytes, row))));
    return numbers.build().toArray();
  }

  /** Keeps only the plans at these rising places. */
  void retain(long[] places) {
    try (Spool earlier = spool) {
      spool = new Spool(bytesInMemory);
      earlier.find(
          places,
          (from, bytes, rows) -> {
            for (int row : rows) {
              byte direction = bytes.get(8 * from.count() + row);
              int cost = bytes.getInt(4 * (from.count() + row));
              push(numberIn(from, bytes, row), direction, bytes.getInt(4 * row), cost);
            }
          });
    }
  }

  @Override
  public void close() {
    spool.close();
  }
}
