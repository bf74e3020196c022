package scarecrow.client;

import com.google.protobuf.UnsafeByteOperations;
import java.nio.ByteBuffer;
import java.util.Arrays;
import scarecrow.v1.PlanColumns;

/** Some checked plans. Its arrays grow as they must, so that a small call stays small. */
final class Block {
  static final int PLAN_BYTES = 9;

  byte[] directions = {};
  int[] boundaries = {};
  int[] costs = {};

  /** The ids of a stream, if they are integers or text; or the numbers of held plans. */
  long[] ids;

  String[] texts;
  int count;

  /** The number of the first plan. */
  long first = 1;

  void makeRoom(int plans) {
    if (plans > directions.length) {
      int room = Math.max(plans, 2 * directions.length + 8);
      directions = Arrays.copyOf(directions, room);
      boundaries = Arrays.copyOf(boundaries, room);
      costs = Arrays.copyOf(costs, room);
      ids = ids == null ? null : Arrays.copyOf(ids, room);
      texts = texts == null ? null : Arrays.copyOf(texts, room);
    }
  }

  /** Returns the plan's row. */
  int add(byte direction, int boundary, int cost) {
    makeRoom(count + 1);
    directions[count] = direction;
    boundaries[count] = boundary;
    costs[count] = cost;
    return count++;
  }

  void clear() {
    first += count;
    count = 0;
  }

  /** Picks the coordinate that matters. A branch would often be mispredicted. */
  static int along(int direction, int x, int y) {
    return x ^ ((x ^ y) & -((direction - 1) >> 1));
  }

  /** Returns the boundaries, costs and directions as on the wire, and then room for more. */
  ByteBuffer pack(int extraBytes) {
    ByteBuffer bytes = Spool.view(new byte[PLAN_BYTES * count + extraBytes]);
    bytes.asIntBuffer().put(boundaries, 0, count).put(costs, 0, count);
    return bytes.position(8 * count).put(directions, 0, count);
  }

  static PlanColumns columnsOf(ByteBuffer packed, int count) {
    byte[] bytes = packed.array();
    return PlanColumns.newBuilder()
        .setBoundaries(UnsafeByteOperations.unsafeWrap(bytes, 0, 4 * count))
        .setCosts(UnsafeByteOperations.unsafeWrap(bytes, 4 * count, 4 * count))
        .setDirections(UnsafeByteOperations.unsafeWrap(bytes, 8 * count, count))
        .build();
  }
}
