package scarecrow.client;

import com.google.protobuf.Message;
import io.grpc.Status;
import java.nio.ByteOrder;
import java.util.Arrays;
import java.util.Iterator;
import java.util.Objects;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.FutureTask;
import java.util.stream.LongStream;
import java.util.stream.Stream;
import scarecrow.v1.PlanColumns;
import scarecrow.v1.ShortlistResponse;

/**
 * The one way of plans to a server: read, screen, hold, shortlist, and then solve what is held.
 *
 * <p>A shortlist stands for all the plans that it was made from, and its screen tells which later
 * ones can matter. No call is open while a source is read, and all run on the caller's thread.
 */
final class Upload implements AutoCloseable {
  /** Some of the caller's plans. Without ids of their own, they have their numbers. */
  record Named(Ids ids, long[] numbers, long planCount) {}

  private record Shortlist(long[] survivors, Steps screen) {}

  static final long DEFAULT_SEGMENT_BYTES = 32 << 20;

  /** The first shortlist is due at this many plans, or at so many times K if that is more. */
  private static final int FIRST_SHORTLIST_PLANS = 1 << 18;

  private static final int PLANS_PER_LAYER = 16;

  /**
   * After a shortlist in vain, the next waits for this many times the plans. That one, like the
   * first, is asked for only if a sample of one plan in as many has shrunk.
   */
  private static final int BACKOFF = 16;

  /**
   * Held plans that are more than a server is sure to take are sent to it on trial, each time that
   * they have grown this much. Its refusal then ends a hopeless stream before that fills the disk.
   */
  private static final int TRIAL_GROWTH = 4;

  /** A table is worth shortlisting only with this many times the plans of the first shortlist. */
  private static final int MIN_TABLE_SHORTLISTS = 12;

  /** It is sent whole after all if more than one in this many of its plans have been sent. */
  private static final int TABLE_PLANS_PER_SENT_PLAN = 3;

  /** Up to this size, checking ids takes less time than waking a thread. */
  private static final int MAX_INLINE_PLANS = 1 << 12;

  /** No instance is so large, and small multiples of it do not overflow. */
  private static final long NEVER = 1L << 50;

  private final Call call;
  private final Plans plans;
  private final int chunkPlans;
  private final long maxPlans;
  private final long firstDue;
  private final Held held;
  private boolean isHeld;
  private long count;

  /** Those of a stream. If they are trusted, only those of the held plans. */
  private KeptIds keptIds;

  private Ids tableIds;

  Upload(Call call, Plans plans, Limits limits) {
    this.call = call;
    this.plans = plans;
    chunkPlans = (int) Math.max(1, Math.min(limits.suggestedChunkPlans(), 1 << 20));
    maxPlans = Math.max(1, Math.min(limits.maxPlans(), NEVER));
    long bytes = call.settings.segmentBytes();
    long least = Math.min(FIRST_SHORTLIST_PLANS, bytes / Block.PLAN_BYTES);
    long coverage = Math.min(call.query.coverage(), NEVER);
    firstDue = bytes > 0 && coverage > 0 ? Math.max(least, PLANS_PER_LAYER * coverage) : NEVER;
    held = new Held(chunkPlans, bytes > 0 ? bytes : DEFAULT_SEGMENT_BYTES);
  }

  @Override
  public void close() {
    held.close();
    if (keptIds != null) {
      keptIds.close();
    }
  }

  /** Returns the reply of the call that gives the answer. */
  <P extends Message> P send(Method<?, P> method) throws InterruptedException {
    isHeld = plans.isStream() && gather(method);
    tableIds = plans.ids.get();
    var checking = new FutureTask<Void>(this::refuseRepeats, null);
    if (Math.max(count, plans.count) > MAX_INLINE_PLANS && hasIds() && !trustsIds()) {
      Call.THREADS.execute(checking);
    }
    try {
      if (!plans.isStream()) {
        isHeld = plans.count >= MIN_TABLE_SHORTLISTS * firstDue && gather(method);
        count = plans.count;
      }
      final P reply = method.send(call, isHeld ? held.load(1) : new Held.Load(count, this::whole));
      // Only now, so that the same plans always give the same error. It runs at most once.
      checking.run();
      checking.get();
      return reply;
    } catch (ExecutionException failed) {
      if (failed.getCause() instanceof Error error) {
        throw error;
      }
      throw (RuntimeException) failed.getCause();
    } finally {
      checking.cancel(true);
    }
  }

  private boolean hasIds() {
    return keptIds != null || tableIds != null;
  }

  private boolean trustsIds() {
    return call.query.header.getTrustIds();
  }

  private void refuseRepeats() {
    if (keptIds != null && !trustsIds()) {
      keptIds.refuseRepeats();
    } else if (tableIds != null && !trustsIds()) {
      tableIds.refuseRepeats(row -> row + 1L);
    }
  }

  /** A table that is itself the held plans, packed as they are sent. */
  private Iterator<PlanColumns> whole() {
    var blocks = Stream.generate(plans.open.apply(chunkPlans)::next).takeWhile(Objects::nonNull);
    return blocks.map(block -> Block.columnsOf(block.pack(0), block.count)).iterator();
  }

  /**
   * Reads all plans, and holds those that can matter. For a table, it gives up and returns false as
   * soon as sending that whole is the quicker way.
   */
  private boolean gather(Method<?, ?> method) throws InterruptedException {
    boolean isDoubtful = true;
    long due = Math.min(firstDue, TRIAL_GROWTH * maxPlans);
    long sent = 0;
    Steps screen = null;
    call.check();
    Plans.Blocks blocks = plans.open.apply((int) Math.min(chunkPlans, firstDue));
    for (Block block; (block = blocks.next()) != null; ) {
      call.check();
      hold(block, screen == null ? null : screen.passing(block));
      long all = held.count();
      if (all < due || count == plans.count) {
        continue;
      } else if (!plans.isStream() && TABLE_PLANS_PER_SENT_PLAN * sent > count) {
        return false;
      }
      boolean isWorthAsking = all >= firstDue && (!isDoubtful || shortlist(BACKOFF) != null);
      Shortlist found = isWorthAsking ? shortlist(1) : null;
      isDoubtful = found == null;
      if (found != null) {
        held.retain(found.survivors);
        if (keptIds != null && trustsIds()) {
          keptIds.retain(found.survivors);
        }
        screen = found.screen;
        sent += all;
        due = Math.max(firstDue, 4 * held.count());
      } else if (!plans.isStream()) {
        return false;
      } else {
        if (all > maxPlans) {
          method.send(call, held.load(1));
        }
        due = Math.min(BACKOFF * all, TRIAL_GROWTH * Math.max(all, maxPlans));
      }
    }
    return true;
  }

  private void hold(Block block, int[] passing) {
    count += block.count;
    held.add(block, passing);
    if (block.ids != null || block.texts != null) {
      keptIds = keptIds == null ? new KeptIds(block.texts != null) : keptIds;
      keptIds.add(block, trustsIds() ? passing : null);
    }
  }

  /**
   * Asks about one held plan in every {@code step}, with a K as much lower. Returns null if more
   * than half survive, or the server cannot tell.
   */
  private Shortlist shortlist(int step) throws InterruptedException {
    Held.Load load = held.load(step);
    double share = (double) load.count() / held.count();
    Query query = call.query.withCoverage((long) Math.ceil(call.query.coverage() * share));
    ShortlistResponse reply;
    try {
      reply = Method.shortlist(query).send(call, load);
    } catch (ScarecrowException error) {
      Status.Code code = error.code();
      if (code == Status.Code.UNIMPLEMENTED || code == Status.Code.RESOURCE_EXHAUSTED) {
        return null;
      }
      throw error;
    }
    var found = LongStream.builder();
    for (PlanColumns chunk : reply.getChunksList()) {
      var ids = chunk.getIds().asReadOnlyByteBuffer().order(ByteOrder.LITTLE_ENDIAN).asLongBuffer();
      while (ids.hasRemaining()) {
        found.add(ids.get());
      }
    }
    long[] survivors = checked(found.build().toArray(), load.count());
    Steps screen = reply.getScreenCount() == 0 ? null : new Steps(reply.getScreenList());
    return 2L * survivors.length > load.count() ? null : new Shortlist(survivors, screen);
  }

  private static long[] checked(long[] places, long count) {
    for (int index = 0; index < places.length; index++) {
      if (places[index] <= (index == 0 ? 0 : places[index - 1]) || places[index] > count) {
        throw ScarecrowException.badReply("it names a plan that was not sent");
      }
    }
    return places;
  }

  /** Finds the plans at these rising places in the call. Trusted ids are checked only here. */
  Named named(long[] places) {
    long sent = isHeld ? held.count() : count;
    checked(places, sent);
    long[] numbers = sent < count ? held.numbersAt(places) : places;
    if (!hasIds()) {
      return new Named(new Ids(numbers, null), numbers, count);
    }
    Ids ids = tableIds != null ? tableIds.at(numbers) : keptIds.at(trustsIds() ? places : numbers);
    if (trustsIds()) {
      ids.refuseRepeats(index -> numbers[index]);
    }
    return new Named(ids, numbers, count);
  }

  /**
   * Like {@link #named}, for places in any order. It gives no numbers.
   */
  Named namedUnordered(long[] places) {
    if (!hasIds() && (!isHeld || held.count() == count)) {
      return new Named(new Ids(places, null), null, count);
    }
    long[] rising = Arrays.stream(places).sorted().toArray();
    long[] ranks = Arrays.stream(places).map(at -> Arrays.binarySearch(rising, at) + 1).toArray();
    return new Named(named(rising).ids.at(ranks), null, count);
  }
}
