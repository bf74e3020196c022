package scarecrow.client;

import java.util.List;
import scarecrow.v1.PlanColumns;

/** How far the caller's plans have been read. */
final class Reading {
  final Plans plans;
  final int batchPlans;
  long count;
  boolean hasEnded;
  boolean sendsIds;
  private final Call call;
  private Plans.Batches batches;

  Reading(Call call, Plans plans, int batchPlans) {
    this.call = call;
    this.plans = plans;
    this.batchPlans = batchPlans;
    restart();
  }

  void restart() {
    batches = plans.open.apply(batchPlans);
    count = 0;
    hasEnded = false;
  }

  /** Returns null after the last batch. */
  PlanColumns next() {
    call.check();
    PlanColumns batch = hasEnded ? null : batches.next();
    hasEnded = batch == null;
    if (!hasEnded) {
      count += batch.getDirections().size();
      sendsIds = !batch.getIds().isEmpty();
    }
    return batch;
  }

  /** It includes what a batch takes beside its plans. */
  static int sizeOf(PlanColumns batch) {
    return batch.getSerializedSize() + 128;
  }

  static long countOf(List<PlanColumns> batches) {
    return batches.stream().mapToLong(batch -> batch.getDirections().size()).sum();
  }
}
