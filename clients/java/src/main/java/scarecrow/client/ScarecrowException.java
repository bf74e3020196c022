package scarecrow.client;

import io.grpc.Status;

/** Why a call has no answer. Its message is the server's, if the server has spoken. */
public final class ScarecrowException extends RuntimeException {
  private static final long serialVersionUID = 1;

  private final Status.Code code;

  /** Its plan numbers are then those of one RPC, and not of the whole stream. */
  final boolean isFromServer;

  /** Makes one, as a fake in a test might. */
  public ScarecrowException(Status.Code code, String message) {
    super(message);
    this.code = code;
    isFromServer = false;
  }

  ScarecrowException(Status status) {
    super(respell(describe(status)), status.getCause());
    code = status.getCode();
    isFromServer = true;
  }

  /**
   * Returns gRPC's code. That of a bad value is {@code INVALID_ARGUMENT}.
   */
  public Status.Code code() {
    return code;
  }

  private static String describe(Status status) {
    String text = status.getDescription() == null ? "" + status.getCode() : status.getDescription();
    return status.getCause() == null ? text : text + ": " + status.getCause();
  }

  /** The server's refusals spell options as the proto and the command line do. */
  private static String respell(String text) {
    return text.replace("set trust_ids (--trust-ids)", "ask withTrustedIds()")
        .replace("Set tie_break to TIE_BREAK_WIDEST (--ties widest)", "Ask withTies(Ties.WIDEST)")
        .replace("Set coverage_limit (-k) to the", "Give Query.of(coverage), with the");
  }

  ScarecrowException notRetried(String reason) {
    var error = new ScarecrowException(code, getMessage() + "; not retried, because " + reason);
    error.initCause(getCause());
    return error;
  }

  static ScarecrowException invalid(String message) {
    return new ScarecrowException(Status.Code.INVALID_ARGUMENT, message);
  }

  static ScarecrowException badReply(String fault) {
    return new ScarecrowException(Status.Code.UNKNOWN, "the reply cannot be trusted: " + fault);
  }

  static ScarecrowException notAsAsked() {
    return badReply("it is not what was asked for");
  }
}
