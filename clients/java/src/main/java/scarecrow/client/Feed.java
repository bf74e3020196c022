package scarecrow.client;

import com.google.protobuf.Message;
import java.util.List;
import java.util.function.Function;
import java.util.function.LongFunction;
import scarecrow.v1.PlanColumns;

/** The requests of one RPC: a header, batches that are at hand, and then the rest of a source. */
final class Feed<Q extends Message> implements Call.Requests<Q> {
  /** How much more of a source that can be read only once is kept for another attempt. */
  private static final int MAX_KEPT_BYTES = 16 << 20;

  /** How many plans have been at hand so far. */
  long count;

  private final LongFunction<Q> header;
  private final Function<PlanColumns, Q> request;
  private final List<PlanColumns> kept;
  private final Reading rest;
  private final String obstacle;
  private long room;
  private boolean hasLetGo;

  /** The index among the kept of the next request, where -1 is the header. */
  private int position;

  /**
   * {@code obstacle} tells why {@code rest} cannot be read again. It is null if it can.
   */
  Feed(
      LongFunction<Q> header,
      Function<PlanColumns, Q> request,
      List<PlanColumns> batches,
      Reading rest,
      String obstacle) {
    this.header = header;
    this.request = request;
    this.rest = rest;
    this.obstacle = obstacle;
    kept = batches;
    count = Reading.countOf(batches);
    room = obstacle == null ? 0 : MAX_KEPT_BYTES;
  }

  @Override
  public String obstacle() {
    return hasLetGo ? obstacle : null;
  }

  @Override
  public void restart() {
    position = -1;
    if (hasLetGo) {
      rest.restart();
      kept.clear();
      count = 0;
      room = 0;
      hasLetGo = false;
    }
  }

  @Override
  public Q next() {
    if (position < 0) {
      position = 0;
      return header.apply(rest == null || rest.hasEnded ? count : rest.plans.count);
    } else if (position == kept.size()) {
      if (room < 0) {
        hasLetGo = true;
        kept.clear();
        position = 0;
      }
      PlanColumns batch = rest == null ? null : rest.next();
      if (batch == null) {
        return null;
      }
      kept.add(batch);
      room -= Reading.sizeOf(batch);
      count += batch.getDirections().size();
    }
    return request.apply(kept.get(position++));
  }

  /**
   * Merges the pages into {@code merged}, which must answer for all the plans.
   */
  void merge(List<? extends Message> pages, Message.Builder merged) {
    pages.forEach(merged::mergeFrom);
    Object answered = merged.getField(merged.getDescriptorForType().findFieldByName("plan_count"));
    if (pages.isEmpty() || !answered.equals(count)) {
      throw ScarecrowException.badReply("it answers for another number of plans than were sent");
    }
  }
}
