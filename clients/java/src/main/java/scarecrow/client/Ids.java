package scarecrow.client;

import java.util.Arrays;
import java.util.List;
import java.util.function.IntToLongFunction;

/** The ids of some plans, in memory. One of the two arrays is null. */
record Ids(long[] integers, String[] texts) {
  Object array() {
    return texts == null ? integers : texts;
  }

  int count() {
    return texts == null ? integers.length : texts.length;
  }

  /** Returns the ids at these places, from 1. */
  Ids at(long[] places) {
    var rows = Arrays.stream(places).mapToInt(place -> (int) place - 1);
    return texts == null
        ? new Ids(rows.mapToLong(row -> integers[row]).toArray(), null)
        : new Ids(null, rows.mapToObj(row -> texts[row]).toArray(String[]::new));
  }

  void scan(IntToLongFunction numberAt, Repeats.Visitor visitor) {
    for (int row = 0; row < count(); row++) {
      long number = numberAt.applyAsLong(row);
      visitor.visit(number, texts == null ? integers[row] : 0, texts == null ? null : texts[row]);
    }
  }

  /**
   * {@code numberAt} gives the rising numbers of their plans.
   */
  void refuseRepeats(IntToLongFunction numberAt) {
    int rising = 1;
    while (texts == null && rising < count() && integers[rising - 1] < integers[rising]) {
      rising++;
    }
    if (rising < count()) {
      Repeats.refuse(visitor -> scan(numberAt, visitor), count(), Long.MAX_VALUE);
    }
  }

  long[] integersOrNone() {
    return integers == null ? new long[0] : integers.clone();
  }

  List<String> textsOrNone() {
    return texts == null ? List.of() : List.of(texts);
  }
}
