package scarecrow.client;

import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.concurrent.ThreadLocalRandom;

/**
 * Finds the earliest id that repeats another. Hashes are dealt into buckets, so that equal ones
 * meet in a bucket that is small enough for a table. One more scan tells which plans have those.
 */
final class Repeats {
  /** Shows ids to a visitor in order, each with the number of its plan. */
  interface Source {
    void scan(Visitor visitor);
  }

  /** An id is the text, or the integer if that is null. */
  interface Visitor {
    void visit(long number, long integer, String text);
  }

  /** A bucket's table then stays in the processor's cache. */
  private static final int HASHES_PER_BUCKET = 1 << 16;

  /** All buckets together hold this many hashes before they store them, unless each holds few. */
  private static final int WAITING_HASHES = 1 << 19;

  private static final int MIN_STORED_HASHES = 256;

  /** No more repeated hashes are looked up in one scan. */
  private static final int MAX_SUSPECTS = 1 << 12;

  /** Random, so that no choice of ids fills one bucket. */
  private final long seed = ThreadLocalRandom.current().nextLong();

  private ScarecrowException earliest;

  /** Only plans with lower numbers can have an earlier repeat. */
  private long end = Long.MAX_VALUE;

  /**
   * Beyond {@code bytesInMemory}, the hashes of the {@code count} ids wait in a temporary file.
   */
  static void refuse(Source ids, long count, long bytesInMemory) {
    var search = new Repeats();
    Set<Long> suspects;
    do {
      suspects = search.repeatedHashes(ids, count, bytesInMemory);
      if (!suspects.isEmpty()) {
        search.lookUp(ids, suspects);
      }
    } while (suspects.size() == MAX_SUSPECTS);
    if (search.earliest != null) {
      throw search.earliest;
    }
  }

  private void lookUp(Source ids, Set<Long> suspects) {
    var planOf = new HashMap<Object, Long>();
    ids.scan(
        (number, integer, text) -> {
          if (number < end && suspects.contains(hash(integer, text))) {
            Object id = text == null ? integer : '"' + text + '"';
            Long first = planOf.putIfAbsent(id, number);
            if (first != null) {
              String repeat = "plan " + number + ": id " + id + " repeats the id of plan " + first;
              earliest = ScarecrowException.invalid(repeat + "; ids must be unique");
              end = number;
            }
          }
        });
  }

  /** It is odd, so that 0 can stand for none. */
  private long hash(long integer, String text) {
    long state = seed ^ integer;
    for (int at = 0; text != null && at < text.length(); at++) {
      state = Long.rotateLeft((state + text.charAt(at)) * 0x9E3779B97F4A7C15L, 29);
    }
    state = (state ^ (state >>> 30)) * 0xBF58476D1CE4E5B9L;
    state = (state ^ (state >>> 27)) * 0x94D049BB133111EBL;
    return (state ^ (state >>> 31)) | 1;
  }

  private Set<Long> repeatedHashes(Source ids, long count, long bytesInMemory) {
    int buckets = (int) (count / HASHES_PER_BUCKET + 1);
    int room = (int) Math.min(count + 1, Math.max(MIN_STORED_HASHES, WAITING_HASHES / buckets));
    var waiting = new ByteBuffer[buckets];
    Arrays.setAll(waiting, bucket -> Spool.view(new byte[8 * room]));
    List<List<Spool.Entry>> stored = new ArrayList<>();
    Arrays.stream(waiting).forEach(bucket -> stored.add(new ArrayList<>()));
    var repeated = new HashSet<Long>();
    try (var spool = new Spool(bytesInMemory)) {
      ids.scan(
          (number, integer, text) -> {
            long hash = hash(integer, text);
            int bucket = (int) (((hash >>> 32) * buckets) >>> 32);
            if (number < end && !waiting[bucket].putLong(hash).hasRemaining()) {
              stored.get(bucket).add(spool.add(waiting[bucket].clear().array().clone(), room, 0));
            }
          });
      var slots = new long[4 * Integer.highestOneBit((int) Math.min(count + 1, HASHES_PER_BUCKET))];
      for (int bucket = 0; bucket < buckets && repeated.size() < MAX_SUSPECTS; bucket++) {
        Arrays.fill(slots, 0);
        stored.get(bucket).forEach(entry -> enter(spool.load(entry), slots, repeated));
        enter(waiting[bucket].flip(), slots, repeated);
      }
    }
    return repeated;
  }

  private static void enter(ByteBuffer hashes, long[] slots, Set<Long> repeated) {
    while (hashes.hasRemaining()) {
      long hash = hashes.getLong();
      int slot = (int) (hash >>> 1) & (slots.length - 1);
      while (slots[slot] != 0 && slots[slot] != hash) {
        slot = (slot + 1) & (slots.length - 1);
      }
      if (slots[slot] == hash && repeated.size() < MAX_SUSPECTS) {
        repeated.add(hash);
      }
      slots[slot] = hash;
    }
  }
}
