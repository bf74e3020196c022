package scarecrow.client;

import java.util.Objects;
import java.util.Optional;
import java.util.OptionalLong;

/**
 * One half-plane, for a cost. A call refuses coordinates that do not fit an int, and a cost that is
 * negative or does not fit one.
 */
public record Plan(
    Direction direction, long x, long y, long cost, OptionalLong id, Optional<String> textId) {
  /** Refuses a null id. A null direction is refused by the call, which knows the plan's number. */
  public Plan {
    Objects.requireNonNull(id, "id");
    if (textId.isPresent() && id.isPresent()) {
      throw new IllegalArgumentException("a plan has one id, which is an integer or text");
    }
  }

  /** Makes a plan whose id, if it has one, is an integer. */
  public Plan(Direction direction, long x, long y, long cost, OptionalLong id) {
    this(direction, x, y, cost, id, Optional.empty());
  }

  /** Returns a plan without an id. Such plans are numbered from 1. */
  public static Plan of(Direction direction, long x, long y, long cost) {
    return new Plan(direction, x, y, cost, OptionalLong.empty());
  }

  /** Returns a copy with this id. Give every plan a unique id, or none. */
  public Plan withId(long id) {
    return new Plan(direction, x, y, cost, OptionalLong.of(id));
  }

  /** Returns a copy with this id, which is text such as a UUID. It must not be empty. */
  public Plan withId(String id) {
    return new Plan(direction, x, y, cost, OptionalLong.empty(), Optional.of(id));
  }
}
