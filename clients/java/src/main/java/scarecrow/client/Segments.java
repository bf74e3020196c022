package scarecrow.client;

import com.google.protobuf.ByteString;
import io.grpc.Status;
import java.nio.ByteOrder;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.Future;
import java.util.stream.LongStream;
import java.util.stream.Stream;
import scarecrow.v1.PlanColumns;
import scarecrow.v1.ShortlistResponse;
import scarecrow.v1.ShortlistServiceGrpc;

/**
 * Cuts a long source down a segment at a time, so that no call is long, and any can be repeated.
 * The survivors of all segments but the last, and then that one, give the answer of the whole.
 */
final class Segments {
  /** What a survivor takes, with its number. */
  private static final int SURVIVOR_BYTES = 32;

  /** The bytes of a plan in each field of a batch. */
  private static final int[] WIDTHS = {1, 4, 4, 4, 8};

  private static final String READ_ONCE = "the source can be read only once, and ";
  static final String NO_SEGMENTS = READ_ONCE + "is not sent in segments";
  private static final String NO_SHORTLIST = READ_ONCE + "the server cannot shortlist its segments";
  private static final String UNTRUSTED_IDS =
      READ_ONCE
          + "its ids must all reach one server to be checked for repeats. "
          + "If they are unique, ask withTrustedIds(), and it is sent in segments";
  private static final String NO_LIMIT =
      READ_ONCE
          + "a sweep without a limit needs all its plans in one call. "
          + "Give Query.of(coverage), and it is sent in segments";
  private static final String NO_SHRINKING =
      READ_ONCE
          + "too many of its plans matter to send it in segments. "
          + "If costs tie, ask withTies(Ties.WIDEST); if the coverage is high, raise segmentBytes";

  /** Why no more segments follow, or null. */
  String obstacle;

  private final Call call;
  private final Reading source;
  private List<PlanColumns> survivors = new ArrayList<>();

  /** Those of the survivors, in the whole stream. */
  private long[] numbers = {};

  private long dropped;

  /** How many survivors there were when all were last shortlisted together. */
  private int merged;

  Segments(Call call, Reading source) {
    this.call = call;
    this.source = source;
  }

  /** Takes a plan's number in the call that gives the answer. */
  long inStream(long number) {
    return number >= 1 && number <= numbers.length ? numbers[(int) number - 1] : number + dropped;
  }

  /** Returns the first plans of the one call that gives the answer. */
  List<PlanColumns> cutDown() throws InterruptedException {
    List<PlanColumns> held = new ArrayList<>();
    fill(held, null);
    if (source.sendsIds && !call.query.header.getTrustIds()) {
      obstacle = UNTRUSTED_IDS;
    } else if (call.query.coverage() == 0) {
      obstacle = NO_LIMIT;
    }
    while (obstacle == null && !source.hasEnded) {
      // A plan takes more of a server's memory in a shortlist than in a solve. So half a segment
      // finds out whether the source shrinks, and one that does not needs no more than in one call.
      var tail = held.subList(dropped > 0 ? held.size() : (held.size() + 1) / 2, held.size());
      var later = new ArrayList<>(tail);
      tail.clear();
      Future<?> absorbing = Call.THREADS.submit(call.context.wrap(() -> absorb(held)));
      fill(later, absorbing);
      await(absorbing);
      held.addAll(later);
    }
    held.addAll(0, survivors);
    return held;
  }

  /** Adds batches until the segment is full, or the source has ended. */
  private void fill(List<PlanColumns> segment, Future<?> beside) throws InterruptedException {
    long size = segment.stream().mapToLong(Reading::sizeOf).sum();
    for (PlanColumns batch;
        size < call.settings.segmentBytes() && (batch = source.next()) != null; ) {
      segment.add(batch);
      size += Reading.sizeOf(batch);
      if (beside != null && beside.isDone()) {
        await(beside);
      }
    }
  }

  /** Throws what the work has thrown. */
  static <T> T await(Future<T> work) throws InterruptedException {
    try {
      return work.get();
    } catch (ExecutionException failed) {
      if (failed.getCause() instanceof Error) {
        throw (Error) failed.getCause();
      }
      throw (RuntimeException) failed.getCause();
    }
  }

  /** Takes the survivors of the segment, and empties it. After an obstacle, it may do neither. */
  private Void absorb(List<PlanColumns> segment) throws InterruptedException {
    boolean isFirst = dropped == 0;
    long count = Reading.countOf(segment);
    if (isFirst && call.query.coverage() > count / 4) {
      obstacle = NO_SHRINKING;
      return null;
    }
    long[] kept = shortlist(segment, isFirst ? count / 2 : count);
    if (kept == null) {
      return null;
    }
    long before = numbers.length + dropped;
    var renumbered = Arrays.stream(kept).map(number -> before + number);
    numbers = LongStream.concat(Arrays.stream(numbers), renumbered).toArray();
    survivors.addAll(pick(segment, kept));
    dropped += count - kept.length;
    segment.clear();

    long most = call.settings.segmentBytes() / SURVIVOR_BYTES;
    if (isFirst) {
      merged = kept.length;
    } else if (numbers.length > Math.min(most, 2L * merged)
        && (kept = shortlist(survivors, most)) != null) {
      survivors = pick(survivors, kept);
      long[] narrowed = Arrays.stream(kept).map(this::inStream).toArray();
      dropped += numbers.length - kept.length;
      numbers = narrowed;
      merged = kept.length;
    }
    return null;
  }

  /** Returns the survivors' numbers; or null, with an obstacle, if there are too many or none. */
  private long[] shortlist(List<PlanColumns> batches, long most) throws InterruptedException {
    // Trusted ids may repeat, so only numbers tell which plans have survived.
    var unnamed = batches.stream().map(batch -> batch.toBuilder().clearIds().build()).toList();
    var feed = new Feed<>(call.query::solveRequest, Upload::solveRequest, unnamed, null, null);
    var reply = ShortlistResponse.newBuilder();
    try {
      feed.merge(call.exchange(ShortlistServiceGrpc.getShortlistMethod(), feed), reply);
    } catch (ScarecrowException error) {
      if (error.code() != Status.Code.UNIMPLEMENTED
          && error.code() != Status.Code.RESOURCE_EXHAUSTED) {
        throw error;
      }
      obstacle = NO_SHORTLIST;
      return null;
    }
    if (Reading.countOf(reply.getChunksList()) > most) {
      obstacle = NO_SHRINKING;
      return null;
    }
    var found = LongStream.builder();
    long last = 0;
    for (PlanColumns chunk : reply.getChunksList()) {
      var ids = chunk.getIds().asReadOnlyByteBuffer().order(ByteOrder.LITTLE_ENDIAN).asLongBuffer();
      while (ids.hasRemaining()) {
        long number = ids.get();
        if (number <= last || number > feed.count) {
          throw ScarecrowException.badReply("its shortlist is not of the plans sent");
        }
        found.add(last = number);
      }
    }
    return found.build().toArray();
  }

  /** Copies the plans that have these rising numbers. */
  private List<PlanColumns> pick(List<PlanColumns> batches, long[] wanted) {
    List<PlanColumns> picked = new ArrayList<>();
    var to = Stream.generate(ByteString::newOutput).limit(WIDTHS.length).toList();
    long before = 0;
    int next = 0;
    for (PlanColumns batch : batches) {
      ByteString[] from = {
        batch.getDirections(), batch.getXs(), batch.getYs(), batch.getCosts(), batch.getIds()
      };
      for (; next < wanted.length && wanted[next] <= before + from[0].size(); next++) {
        int row = (int) (wanted[next] - before - 1);
        for (int field = 0; field < from.length && !from[field].isEmpty(); field++) {
          for (int at = WIDTHS[field] * row; at < WIDTHS[field] * (row + 1); at++) {
            to.get(field).write(from[field].byteAt(at));
          }
        }
        if (to.get(0).size() == source.batchPlans || next == wanted.length - 1) {
          picked.add(take(to));
        }
      }
      before += from[0].size();
    }
    return picked;
  }

  private static PlanColumns take(List<ByteString.Output> fields) {
    var bytes = fields.stream().map(ByteString.Output::toByteString).toList();
    fields.forEach(ByteString.Output::reset);
    return PlanColumns.newBuilder()
        .setDirections(bytes.get(0))
        .setXs(bytes.get(1))
        .setYs(bytes.get(2))
        .setCosts(bytes.get(3))
        .setIds(bytes.get(4))
        .build();
  }
}
