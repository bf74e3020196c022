package scarecrow.client;

import java.util.Arrays;
import java.util.List;
import scarecrow.v1.EntryPrice;

/** They give each plan a price: the proto's entry prices, or the screen of a shortlist. */
final class Steps {
  /** For each direction, in rising order. A plan with a higher reach protects more. */
  private final int[][] reaches = new int[4][];

  private final long[][] prices = new long[4][];
  private final long highest;

  Steps(List<EntryPrice> steps) {
    for (Direction direction : Direction.values()) {
      int code = direction.code();
      var own = steps.stream().filter(step -> step.getDirectionValue() == code).toList();
      reaches[code - 1] =
          own.stream().mapToInt(at -> reach(code, (int) at.getBoundary())).toArray();
      prices[code - 1] = own.stream().mapToLong(EntryPrice::getPrice).toArray();
    }
    highest = steps.stream().mapToLong(EntryPrice::getPrice).max().orElse(0);
  }

  private static int reach(int direction, int boundary) {
    return boundary ^ ((direction & 1) - 1);
  }

  long price(int direction, int boundary) {
    int[] rising = reaches[direction - 1];
    int own = reach(direction, boundary);
    int reached = 0;
    for (int end = rising.length; reached < end; ) {
      int middle = (reached + end) >>> 1;
      if (rising[middle] <= own) {
        reached = middle + 1;
      } else {
        end = middle;
      }
    }
    return reached == 0 ? 0 : prices[direction - 1][reached - 1];
  }

  /** Returns the rows of the plans that cost less than their price, or null if all do. */
  int[] passing(Block plans) {
    var rows = new int[16];
    int count = 0;
    int[] costs = plans.costs;
    for (int row = 0; row < plans.count; row++) {
      // Most plans cost too much wherever they stand.
      int cost = costs[row];
      if (cost < highest && cost < price(plans.directions[row], plans.boundaries[row])) {
        rows = count < rows.length ? rows : Arrays.copyOf(rows, 4 * count);
        rows[count++] = row;
      }
    }
    return count == plans.count ? null : Arrays.copyOf(rows, count);
  }
}
