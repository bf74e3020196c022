package scarecrow.client;

import java.util.Collection;
import java.util.Iterator;
import java.util.function.IntFunction;
import java.util.function.Supplier;
import scarecrow.v1.PlanColumns;

/**
 * The plans of a call. They are not copied, and must not change while a call reads them. Those in
 * memory can always be sent again, and their ids never reach the server.
 */
public final class Plans {
  /** One pass over the plans. */
  interface Batches {
    /** Returns null after the last. */
    PlanColumns next();
  }

  /** Takes the most plans of a batch. */
  final IntFunction<Batches> open;

  /** It is -1 for a stream. */
  final int count;

  /** Gives the ids that stay here, or null. */
  final Supplier<long[]> ids;

  private final boolean areColumns;

  private Plans(IntFunction<Batches> open, int count, Supplier<long[]> ids, boolean areColumns) {
    this.open = open;
    this.count = count;
    this.ids = ids;
    this.areColumns = areColumns;
  }

  /** Returns the plans of a collection, in the order of its iterator. */
  public static Plans of(Collection<Plan> plans) {
    int count = plans.size();
    IntFunction<Batches> open =
        size -> new Packer(plans.iterator(), Math.min(size, count + 1), false);
    return new Plans(open, count, () -> idsOf(plans), false);
  }

  /** The packer refuses a plan that is null, or that alone lacks an id. */
  private static long[] idsOf(Collection<Plan> plans) {
    Plan first = plans.isEmpty() ? null : plans.iterator().next();
    return first == null || first.id().isEmpty()
        ? null
        : plans.stream().mapToLong(plan -> plan == null ? 0 : plan.id().orElse(0)).toArray();
  }

  /** Returns plans that are read once, in constant memory. What the iterator throws is rethrown. */
  public static Plans stream(Iterator<Plan> plans) {
    return new Plans(size -> new Packer(plans, size, true), -1, () -> null, false);
  }

  /**
   * Returns plans in their fastest form. A direction is its {@link Direction#code()}.
   */
  public static Plans columns(byte[] directions, int[] xs, int[] ys, int[] costs) {
    int count = directions.length;
    checkLength("xs", xs.length, count);
    checkLength("ys", ys.length, count);
    checkLength("costs", costs.length, count);
    IntFunction<Batches> open =
        size ->
            new Batches() {
              private int end;

              @Override
              public PlanColumns next() {
                int start = end;
                end += Math.min(size, count - start);
                checkRange(directions, costs, start, end);
                int[][] values = {xs, ys, costs};
                return start == end
                    ? null
                    : Packer.copy(directions, values, start, end - start).build();
              }
            };
    return new Plans(open, count, () -> null, true);
  }

  /** Returns these columns with a unique id for each plan. */
  public Plans withIds(long[] ids) {
    if (!areColumns) {
      throw new IllegalStateException("only columns take withIds; give each Plan its id");
    }
    checkLength("ids", ids.length, count);
    return new Plans(open, count, () -> ids, true);
  }

  private static void checkRange(byte[] directions, int[] costs, int start, int end) {
    int signs = 0;
    for (int row = start; row < end; row++) {
      signs |= costs[row] | (directions[row] - 1) | (4 - directions[row]);
    }
    for (int row = start; signs < 0 && row < end; row++) {
      Packer.check(row + 1L, "direction", directions[row], 1, 4);
      Packer.check(row + 1L, "cost", costs[row], 0, Integer.MAX_VALUE);
    }
  }

  private static void checkLength(String column, int length, int count) {
    if (length != count) {
      throw ScarecrowException.invalid(
          "the column " + column + " has " + length + " values, but directions has " + count);
    }
  }
}
