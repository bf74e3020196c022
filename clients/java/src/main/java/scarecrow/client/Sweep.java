package scarecrow.client;

/** The optimum for every reachable coverage. It is immutable, and its arrays are copies. */
public final class Sweep {
  private final long[] totalCosts;
  private final Upload.Named added;

  Sweep(long[] totalCosts, Upload.Named added) {
    this.totalCosts = totalCosts;
    this.added = added;
  }

  /** Returns the least cost of each coverage k, at index k - 1. */
  public long[] totalCosts() {
    return totalCosts.clone();
  }

  /** Returns ids of which the first 2k reach coverage k at that cost. */
  public long[] addedPlanIds() {
    return added.ids().clone();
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
