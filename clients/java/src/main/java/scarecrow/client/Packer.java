package scarecrow.client;

import com.google.protobuf.ByteString;
import com.google.protobuf.UnsafeByteOperations;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.Iterator;
import scarecrow.v1.PlanColumns;

/** Checks plans, and packs them into batches. */
final class Packer implements Plans.Batches {
  /** A slow source's plans go on after this long, so that a waiting server sees no stall. */
  private static final long MAX_WAIT_NANOS = 100_000_000;

  private final Iterator<Plan> plans;
  private final boolean isStream;
  private final byte[] directions;
  private final int[][] values;
  private final long[] ids;
  private long count;
  private boolean hasIds;

  /** Only the batches of a stream have ids. */
  Packer(Iterator<Plan> plans, int size, boolean isStream) {
    this.plans = plans;
    this.isStream = isStream;
    directions = new byte[size];
    values = new int[3][size];
    ids = new long[size];
  }

  @Override
  public PlanColumns next() {
    long started = System.nanoTime();
    int length = 0;
    while (length < directions.length && plans.hasNext()) {
      Plan plan = plans.next();
      check(plan, ++count);
      hasIds = count == 1 ? plan.id().isPresent() : hasIds;
      if (hasIds != plan.id().isPresent()) {
        String fault = ": id is " + (hasIds ? "missing" : "set") + ", unlike plan 1";
        throw ScarecrowException.invalid("plan " + count + fault + "; give all an id, or none");
      }
      directions[length] = plan.direction().code();
      values[0][length] = (int) plan.x();
      values[1][length] = (int) plan.y();
      values[2][length] = (int) plan.cost();
      ids[length++] = plan.id().orElse(0);
      // Reading the clock takes longer than packing a plan, so a full batch reads it seldom.
      boolean looks = isStream && (length < 64 || length % 64 == 0);
      if (looks && System.nanoTime() - started > MAX_WAIT_NANOS) {
        break;
      }
    }
    if (length == 0) {
      return null;
    }
    PlanColumns.Builder batch = copy(directions, values, 0, length);
    if (isStream && hasIds) {
      ByteBuffer bytes = room(8 * length);
      bytes.asLongBuffer().put(ids, 0, length);
      batch.setIds(UnsafeByteOperations.unsafeWrap(bytes.array()));
    }
    return batch.build();
  }

  /** The values are the xs, the ys and the costs. */
  static PlanColumns.Builder copy(byte[] directions, int[][] values, int start, int length) {
    return PlanColumns.newBuilder()
        .setDirections(ByteString.copyFrom(directions, start, length))
        .setXs(copy(values[0], start, length))
        .setYs(copy(values[1], start, length))
        .setCosts(copy(values[2], start, length));
  }

  private static ByteString copy(int[] values, int start, int length) {
    ByteBuffer bytes = room(4 * length);
    bytes.asIntBuffer().put(values, start, length);
    return UnsafeByteOperations.unsafeWrap(bytes.array());
  }

  private static ByteBuffer room(int bytes) {
    return ByteBuffer.allocate(bytes).order(ByteOrder.LITTLE_ENDIAN);
  }

  static void check(Plan plan, long number) {
    if (plan == null || plan.direction() == null) {
      throw ScarecrowException.invalid("plan " + number + ": direction is missing");
    }
    check(number, "x", plan.x(), Integer.MIN_VALUE, Integer.MAX_VALUE);
    check(number, "y", plan.y(), Integer.MIN_VALUE, Integer.MAX_VALUE);
    check(number, "cost", plan.cost(), 0, Integer.MAX_VALUE);
  }

  static void check(long number, String field, long value, long lowest, long highest) {
    if (value < lowest || value > highest) {
      String fault = field + " is " + value + ", but must be between " + lowest + " and " + highest;
      throw ScarecrowException.invalid("plan " + number + ": " + fault);
    }
  }
}
