package scarecrow.client;

import java.util.Iterator;

/** Checks single plans, and gathers them into blocks. */
final class Packer implements Plans.Blocks {
  /** A slow source's plans go on after this long, so that the end of its call is heeded. */
  private static final long MAX_WAIT_NANOS = 100_000_000;

  private final Iterator<Plan> plans;
  private final int size;
  private final boolean isStream;
  private final Block block = new Block();
  private boolean hasIds;
  private boolean hasTexts;

  /** Only the blocks of a stream have ids. */
  Packer(Iterator<Plan> plans, int size, boolean isStream) {
    this.plans = plans;
    this.size = size;
    this.isStream = isStream;
  }

  @Override
  public Block next() {
    long started = System.nanoTime();
    block.clear();
    while (block.count < size && plans.hasNext()) {
      Plan plan = plans.next();
      long number = block.first + block.count;
      check(plan, number);
      checkId(plan, number);
      byte code = plan.direction().code();
      int boundary = Block.along(code, (int) plan.x(), (int) plan.y());
      int row = block.add(code, boundary, (int) plan.cost());
      if (block.ids != null) {
        block.ids[row] = plan.id().getAsLong();
      } else if (block.texts != null) {
        block.texts[row] = plan.textId().get();
      }
      // Reading the clock takes longer than packing a plan, so a full block reads it seldom.
      boolean looks = isStream && (row < 64 || row % 64 == 0);
      if (looks && System.nanoTime() - started > MAX_WAIT_NANOS) {
        break;
      }
    }
    return block.count == 0 ? null : block;
  }

  private void checkId(Plan plan, long number) {
    if (number == 1) {
      hasIds = plan.id().isPresent();
      hasTexts = plan.textId().isPresent();
      block.ids = isStream && hasIds ? new long[0] : null;
      block.texts = isStream && hasTexts ? new String[0] : null;
    }
    if (hasIds != plan.id().isPresent() || hasTexts != plan.textId().isPresent()) {
      String other = plan.textId().isPresent() ? "text" : "missing";
      String own = plan.id().isPresent() ? "an integer" : other;
      String fault = ": id is " + (hasIds || hasTexts ? own : "set") + ", unlike plan 1";
      throw ScarecrowException.invalid("plan " + number + fault + "; give all one kind, or none");
    } else if (hasTexts && plan.textId().get().isEmpty()) {
      throw ScarecrowException.invalid("plan " + number + ": id is missing");
    }
  }

  static void check(Plan plan, long number) {
    if (plan == null || plan.direction() == null) {
      throw ScarecrowException.invalid("plan " + number + ": direction is missing");
    }
    check(number, "x", plan.x(), Integer.MIN_VALUE, Integer.MAX_VALUE);
    check(number, "y", plan.y(), Integer.MIN_VALUE, Integer.MAX_VALUE);
    check(number, "cost", plan.cost(), 0, Integer.MAX_VALUE);
  }

  static void check(long number, String field, long value, long lowest, long highest) {
    if (value < lowest || value > highest) {
      String fault = field + " is " + value + ", but must be between " + lowest + " and " + highest;
      throw ScarecrowException.invalid("plan " + number + ": " + fault);
    }
  }
}
