package scarecrow.client;

import com.google.protobuf.ByteString;
import java.util.Arrays;
import java.util.BitSet;
import java.util.List;
import java.util.Optional;
import java.util.OptionalLong;
import scarecrow.v1.SolveResponse;

/** A cheapest selection, or why there is none. It is immutable, and its arrays are copies. */
public final class Answer {
  /** The highest reachable coverage, and a point that all plans together protect no more often. */
  public record Shortfall(long maxCoverage, double x, double y) {}

  /** A weighted point of a certificate. */
  public record Witness(double x, double y, long weight) {}

  private final SolveResponse reply;
  private final Upload.Named selected;
  private final Steps steps;

  private Answer(SolveResponse reply, Upload.Named selected) {
    this.reply = reply;
    this.selected = selected;
    steps = reply.getBreakEvenCostsCount() == 0 ? null : new Steps(reply.getEntryPricesList());
  }

  /** Makes one for a fake to return. It has no rows, certificate or prices. */
  public static Answer of(long totalCost, long[] selectedPlanIds, long planCount) {
    return of(totalCost, new Ids(selectedPlanIds.clone(), null), planCount);
  }

  /** Makes one with text ids, for a fake to return. */
  public static Answer of(long totalCost, List<String> selectedTextIds, long planCount) {
    return of(totalCost, new Ids(null, selectedTextIds.toArray(String[]::new)), planCount);
  }

  /** Makes one whose coverage is out of reach, for a fake to return. */
  public static Answer of(Shortfall shortfall, long planCount) {
    var reply = SolveResponse.newBuilder();
    var point = reply.getShortfallBuilder().setX(shortfall.x).setY(shortfall.y);
    point.setMaxCoverage(shortfall.maxCoverage);
    return new Answer(reply.build(), new Upload.Named(new Ids(new long[0], null), null, planCount));
  }

  private static Answer of(long totalCost, Ids ids, long planCount) {
    var reply = SolveResponse.newBuilder().setTotalCost(totalCost).build();
    return new Answer(reply, new Upload.Named(ids, null, planCount));
  }

  static Answer ofReply(SolveResponse reply, Query query, Upload upload) {
    var mask = BitSet.valueOf(ByteString.copyFrom(reply.getSelectedMaskList()).toByteArray());
    long[] places =
        mask.isEmpty()
            ? array(reply.getSelectedPlanIdsList())
            : mask.stream().mapToLong(bit -> bit + 1L).toArray();
    boolean isAsAsked =
        places.length == 2 * query.coverage()
            && (reply.getCertificateCount() > 0 || !query.header.getWantCertificate())
            && (reply.getBreakEvenCostsCount() == places.length || !query.header.getWantPrices());
    if (!reply.hasShortfall() && !isAsAsked) {
      throw ScarecrowException.notAsAsked();
    }
    var rest = reply.toBuilder().clearSelectedPlanIds().clearSelectedMask().build();
    return new Answer(rest, upload.named(places));
  }

  static long[] array(List<Long> values) {
    return values.stream().mapToLong(Long::longValue).toArray();
  }

  /** Returns the least cost, unless the coverage is out of reach. */
  public OptionalLong totalCost() {
    return reply.hasShortfall() ? OptionalLong.empty() : OptionalLong.of(reply.getTotalCost());
  }

  /** Returns the ids, in the order given. There are none if they are text. */
  public long[] selectedPlanIds() {
    return selected.ids().integersOrNone();
  }

  /** Returns the ids if they are text, in the order given. */
  public List<String> selectedTextIds() {
    return selected.ids().textsOrNone();
  }

  /** Returns the positions of the selected plans, from 0. A client's answer always has them. */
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
    return array(reply.getBreakEvenCostsList());
  }

  /** Returns the cost below which a plan that is not selected lowers the total. */
  public long entryPrice(Direction direction, long x, long y) {
    if (steps == null) {
      throw new IllegalStateException(
          "entry prices need withPrices(), and a coverage that can be reached");
    }
    Packer.check(Plan.of(direction, x, y, 0), 1);
    return steps.price(direction.code(), Block.along(direction.code(), (int) x, (int) y));
  }

  /** Returns the JSON that the command line's verify checks. */
  public String toJson() {
    return SavedAnswer.of(this, reply.getEntryPricesList());
  }

  @Override
  public String toString() {
    String outcome = shortfall().map(Object::toString).orElse("totalCost=" + reply.getTotalCost());
    return "Answer[" + outcome + ", " + selected.ids().count() + " of " + planCount() + " plans]";
  }
}
