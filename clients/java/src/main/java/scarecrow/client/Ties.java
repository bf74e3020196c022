package scarecrow.client;

/** Which selection to return, where several cost the least. */
public enum Ties {
  /** A fixed one, which depends on every tied plan. */
  DEFAULT,
  /** The one whose plans protect most. Tied plans can then be dropped from a long stream. */
  WIDEST
}
