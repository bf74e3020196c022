package scarecrow.client;

import java.util.Arrays;
import java.util.List;
import java.util.Optional;
import java.util.OptionalLong;
import scarecrow.v1.EntryPrice;
import scarecrow.v1.SolveResponse;

/** A cheapest selection, or why there is none. It is immutable, and its arrays are copies. */
public final class Answer {
  /** The highest reachable coverage, and a point that all plans together protect no more often. */
  public record Shortfall(long maxCoverage, double x, double y) {}

  /** A weighted point of a certificate. */
  public record Witness(double x, double y, long weight) {}

  private final SolveResponse reply;
  private final Upload.Named selected;

  Answer(SolveResponse reply, Upload.Named selected) {
    this.reply = reply.toBuilder().clearSelectedPlanIds().clearSelectedMask().build();
    this.selected = selected;
  }

  /** Returns the least cost, unless the coverage is out of reach. */
  public OptionalLong totalCost() {
    return reply.hasShortfall() ? OptionalLong.empty() : OptionalLong.of(reply.getTotalCost());
  }

  /** Returns the ids, in the order given. */
  public long[] selectedPlanIds() {
    return selected.ids().clone();
  }

  /** Returns the positions of the selected plans, from 0. A stream with ids has none. */
  public Optional<long[]> selectedRows() {
    return Optional.ofNullable(selected.numbers())
        .map(numbers -> Arrays.stream(numbers).map(number -> number - 1).toArray());
  }

  /** Returns how many plans there were. */
  public long planCount() {
    return selected.planCount();
  }

  /** Returns why the coverage is out of reach, if it is. */
  public Optional<Shortfall> shortfall() {
    return Optional.of(reply.getShortfall())
        .filter(at -> reply.hasShortfall())
        .map(at -> new Shortfall(at.getMaxCoverage(), at.getX(), at.getY()));
  }

  /** Returns the proof that the cost is least. It is empty unless it was asked for. */
  public List<Witness> certificate() {
    return reply.getCertificateList().stream()
        .map(at -> new Witness(at.getX(), at.getY(), at.getWeight()))
        .toList();
  }

  /**
   * Returns, for each selected id, the most that the plan may cost and still be in a cheapest
   * selection, or -1 if nothing can replace it. It is empty unless prices were asked for.
   */
  public long[] breakEvenCosts() {
    return Upload.array(reply.getBreakEvenCostsList());
  }

  /** Returns the cost below which a plan that is not selected lowers the total. */
  public long entryPrice(Direction direction, long x, long y) {
    if (reply.getBreakEvenCostsCount() == 0) {
      throw new IllegalStateException(
          "entry prices need withPrices(), and a coverage that can be reached");
    }
    Packer.check(Plan.of(direction, x, y, 0), 1);
    int code = direction.code();
    long own = code <= Direction.EAST.code() ? x : y;
    // The steps are ordered by direction, and then by the reach that they ask for.
    int reached = 0;
    for (int end = reply.getEntryPricesCount(); reached < end; ) {
      int middle = (reached + end) >>> 1;
      EntryPrice step = reply.getEntryPrices(middle);
      boolean protects = code % 2 == 1 ? step.getBoundary() <= own : step.getBoundary() >= own;
      if (step.getDirectionValue() < code || step.getDirectionValue() == code && protects) {
        reached = middle + 1;
      } else {
        end = middle;
      }
    }
    EntryPrice last = reached == 0 ? null : reply.getEntryPrices(reached - 1);
    return last != null && last.getDirectionValue() == code ? last.getPrice() : 0;
  }

  @Override
  public String toString() {
    String outcome = shortfall().map(Object::toString).orElse("totalCost=" + reply.getTotalCost());
    return "Answer[" + outcome + ", " + selected.ids().length + " of " + planCount() + " plans]";
  }
}
