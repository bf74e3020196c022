package scarecrow.client;

import java.util.List;
import scarecrow.v1.SweepResponse;

/** The optimum for every reachable coverage. It is immutable, and its arrays are copies. */
public final class Sweep {
  private final long[] totalCosts;
  private final Upload.Named added;

  private Sweep(long[] totalCosts, Upload.Named added) {
    this.totalCosts = totalCosts;
    this.added = added;
  }

  /** Makes one for a fake to return. */
  public static Sweep of(long[] totalCosts, long[] addedPlanIds, long planCount) {
    var ids = new Ids(addedPlanIds.clone(), null);
    return new Sweep(totalCosts.clone(), new Upload.Named(ids, null, planCount));
  }

  /** Makes one with text ids, for a fake to return. */
  public static Sweep of(long[] totalCosts, List<String> addedTextIds, long planCount) {
    var ids = new Ids(null, addedTextIds.toArray(String[]::new));
    return new Sweep(totalCosts.clone(), new Upload.Named(ids, null, planCount));
  }

  static Sweep ofReply(SweepResponse reply, Query query, Upload upload) {
    if (query.coverage() > 0 && reply.getMaxCoverage() > query.coverage()) {
      throw ScarecrowException.notAsAsked();
    }
    var added = upload.namedUnordered(Answer.array(reply.getAddedPlanIdsList()));
    return new Sweep(Answer.array(reply.getTotalCostsList()), added);
  }

  /** Returns the least cost of each coverage k, at index k - 1. */
  public long[] totalCosts() {
    return totalCosts.clone();
  }

  /** Returns ids of which the first 2k reach coverage k at that cost. */
  public long[] addedPlanIds() {
    return added.ids().integersOrNone();
  }

  /**
   * Takes the place of {@link #addedPlanIds} if the ids are text.
   */
  public List<String> addedTextIds() {
    return added.ids().textsOrNone();
  }

  /** Returns how many plans there were. */
  public long planCount() {
    return added.planCount();
  }

  /** Returns the highest reachable coverage, or the query's if that is less. */
  public long maxCoverage() {
    return totalCosts.length;
  }
}
