package scarecrow.client;

import java.util.Collection;
import java.util.Collections;
import java.util.Iterator;
import java.util.Set;
import java.util.WeakHashMap;
import java.util.function.IntFunction;
import java.util.function.Supplier;
import java.util.stream.IntStream;

/** The plans of a call. They are not copied, and must not change while a call reads them. */
public final class Plans implements Iterable<Plan> {
  /** One pass over the plans. */
  interface Blocks {
    /** Returns null after the last. A block holds until the next is asked for. */
    Block next();
  }

  /** The iterators that calls have read from. Their leftover plans would get an answer. */
  private static final Set<Iterator<Plan>> BEGUN =
      Collections.synchronizedSet(Collections.newSetFromMap(new WeakHashMap<>()));

  /** Takes the most plans of a block. */
  final IntFunction<Blocks> open;

  /** It is -1 for a stream. */
  final int count;

  /** Gives the ids of plans in memory, or null. */
  final Supplier<Ids> ids;

  private final Iterable<Plan> each;

  /** It is set only for columns, and gives the plan of a row without its id. */
  private final IntFunction<Plan> planAt;

  private Plans(
      IntFunction<Blocks> open,
      int count,
      Supplier<Ids> ids,
      Iterable<Plan> each,
      IntFunction<Plan> planAt) {
    this.open = open;
    this.count = count;
    this.ids = ids;
    this.each = each;
    this.planAt = planAt;
  }

  /** Gives the plans, for a fake to read. It uses up a stream, as a call does. */
  @Override
  public Iterator<Plan> iterator() {
    return each.iterator();
  }

  boolean isStream() {
    return count < 0;
  }

  /** Returns the plans of a collection, in the order of its iterator. */
  public static Plans of(Collection<Plan> plans) {
    IntFunction<Blocks> open = size -> new Packer(plans.iterator(), size, false);
    return new Plans(open, plans.size(), () -> idsOf(plans), plans, null);
  }

  /** The packer refuses a plan that is null, or whose id is of another kind than the first. */
  private static Ids idsOf(Collection<Plan> plans) {
    Plan first = plans.isEmpty() ? null : plans.iterator().next();
    if (first != null && first.textId().isPresent()) {
      var texts = plans.stream().map(plan -> plan == null ? "" : plan.textId().orElse(""));
      return new Ids(null, texts.toArray(String[]::new));
    }
    var integers = plans.stream().mapToLong(plan -> plan == null ? 0 : plan.id().orElse(0));
    return first == null || first.id().isEmpty() ? null : new Ids(integers.toArray(), null);
  }

  /**
   * Returns plans that are read once, in constant memory. What the iterator throws is rethrown. A
   * second call with the same iterator is refused.
   */
  public static Plans stream(Iterator<Plan> plans) {
    Iterable<Plan> once =
        () -> {
          if (!BEGUN.add(plans)) {
            throw ScarecrowException.invalid(
                "an earlier call has read from this source of plans; give a new one");
          }
          return plans;
        };
    return new Plans(size -> new Packer(once.iterator(), size, true), -1, () -> null, once, null);
  }

  /**
   * Returns plans in their fastest form. A direction is its {@link Direction#code()}.
   */
  public static Plans columns(byte[] directions, int[] xs, int[] ys, int[] costs) {
    int count = directions.length;
    checkLength("xs", xs.length, count);
    checkLength("ys", ys.length, count);
    checkLength("costs", costs.length, count);
    IntFunction<Blocks> open =
        size -> {
          var block = new Block();
          return () -> {
            block.clear();
            int start = (int) (block.first - 1);
            int end = start + Math.min(size, count - start);
            checkRange(directions, costs, start, end);
            block.makeRoom(block.count = end - start);
            System.arraycopy(directions, start, block.directions, 0, block.count);
            System.arraycopy(costs, start, block.costs, 0, block.count);
            int[] boundaries = block.boundaries;
            for (int row = start; row < end; row++) {
              boundaries[row - start] = Block.along(directions[row], xs[row], ys[row]);
            }
            return start == end ? null : block;
          };
        };
    IntFunction<Plan> planAt =
        row -> {
          Packer.check(row + 1L, "direction", directions[row], 1, 4);
          return Plan.of(Direction.values()[directions[row] - 1], xs[row], ys[row], costs[row]);
        };
    return new Plans(open, count, () -> null, rows(count, planAt), planAt);
  }

  private static Iterable<Plan> rows(int count, IntFunction<Plan> planAt) {
    return () -> IntStream.range(0, count).mapToObj(planAt).iterator();
  }

  /** Returns these columns with a unique id for each plan. */
  public Plans withIds(long[] ids) {
    if (planAt == null) {
      throw new IllegalStateException("only columns take withIds; give each Plan its id");
    }
    checkLength("ids", ids.length, count);
    Iterable<Plan> named = rows(count, row -> planAt.apply(row).withId(ids[row]));
    return new Plans(open, count, () -> new Ids(ids, null), named, planAt);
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
