package scarecrow.client;

import io.grpc.Status;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;

/** Why a call has no answer. Its message is the server's, if the server has spoken. */
public final class ScarecrowException extends RuntimeException {
  private static final long serialVersionUID = 1;

  /** The cures that a refusal for memory may list, as this package words them. */
  private static final Map<String, String> CURES =
      Map.of("tie_break", "ask withTies(Ties.WIDEST)", "coverage_limit", "give Query.of(coverage)");

  private final Status.Code code;

  /** Makes one, as a fake in a test might. */
  public ScarecrowException(Status.Code code, String message) {
    super(message);
    this.code = code;
  }

  ScarecrowException(Status status, List<String> cures) {
    super(describe(status) + worded(cures), status.getCause());
    code = status.getCode();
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

  private static String worded(List<String> cures) {
    var known = cures.stream().filter(CURES::containsKey);
    return known.map(name -> ". In this client, " + CURES.get(name)).collect(Collectors.joining());
  }

  ScarecrowException notRetried(String reason) {
    return reworded(getMessage() + "; not retried, because " + reason);
  }

  ScarecrowException reworded(String message) {
    var error = new ScarecrowException(code, message);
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
