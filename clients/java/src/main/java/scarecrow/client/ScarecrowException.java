package scarecrow.client;

import io.grpc.Status;
import io.grpc.StatusRuntimeException;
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

  /** It is not the cause that Throwable keeps, since a status cannot be serialized. */
  private final transient StatusRuntimeException cause;

  /** Makes one, as a fake in a test might. */
  public ScarecrowException(Status.Code code, String message) {
    this(code, message, null);
  }

  ScarecrowException(Status status, List<String> cures) {
    this(status.getCode(), describe(status) + worded(cures), status.getCause());
  }

  private ScarecrowException(Status.Code code, String message, Throwable origin) {
    super(message);
    this.code = code;
    cause = code.toStatus().withDescription(message).withCause(origin).asRuntimeException();
  }

  /**
   * Returns gRPC's code. That of a bad value is {@code INVALID_ARGUMENT}.
   */
  public Status.Code code() {
    return code;
  }

  /**
   * Returns gRPC's own exception for this failure, which {@link Status#fromThrowable} finds.
   */
  @Override
  public synchronized Throwable getCause() {
    return cause;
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
    return new ScarecrowException(code, message, cause.getCause());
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
