package scarecrow.client;

/** The half-plane that a plan at (x, y) protects, its boundary included. */
public enum Direction {
  /** Every point whose x is at most the plan's. */
  WEST,
  /** Every point whose x is at least the plan's. */
  EAST,
  /** Every point whose y is at most the plan's. */
  SOUTH,
  /** Every point whose y is at least the plan's. */
  NORTH;

  /** Returns the byte for a column of directions, from 1 to 4. */
  public byte code() {
    return (byte) (ordinal() + 1);
  }
}
