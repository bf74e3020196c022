package scarecrow.client;

import com.google.protobuf.InvalidProtocolBufferException;
import com.google.protobuf.Message;
import com.google.rpc.ErrorInfo;
import com.google.rpc.RetryInfo;
import io.grpc.CallOptions;
import io.grpc.Channel;
import io.grpc.ClientCall;
import io.grpc.ClientInterceptor;
import io.grpc.ClientInterceptors;
import io.grpc.ConnectivityState;
import io.grpc.Deadline;
import io.grpc.ManagedChannel;
import io.grpc.Metadata;
import io.grpc.MethodDescriptor;
import io.grpc.Status;
import io.grpc.protobuf.StatusProto;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;

/** One RPC, with requests Q and pages P. It sends only while gRPC is ready, so nothing piles up. */
final class Attempt<Q, P> extends ClientCall.Listener<P> {
  /** gRPC would wait for ever for a frozen server, whose system still accepts connections. */
  private static final int MAX_CONNECT_SECONDS = 20;

  private static final Status SILENCE =
      Status.UNAVAILABLE.withDescription(
          "the server never answered in " + MAX_CONNECT_SECONDS + " s of connecting");

  /**
   * Read these only once {@link #run} has returned.
   */
  final List<P> pages = new ArrayList<>();

  private final MethodDescriptor<Q, P> method;
  private final Semaphore events = new Semaphore(0);
  private volatile boolean hasConnected;
  private volatile Status status;
  private Metadata trailers = new Metadata();

  /** gRPC never tells that a unary call is ready. */
  private final boolean isUnary;

  Attempt(MethodDescriptor<Q, P> method) {
    this.method = method;
    isUnary = method.getType().clientSendsOneMessage();
  }

  /** Tells the replica how it ended. Throws only what the requests or the interceptors do. */
  Status run(
      Replica replica,
      List<ClientInterceptor> interceptors,
      Deadline deadline,
      Map<String, String> headers,
      Iterator<Q> requests)
      throws InterruptedException {
    Status.Code code = Status.Code.CANCELLED;
    Replica.Link link = replica.begin();
    try {
      Channel intercepted = ClientInterceptors.intercept(link.channel, interceptors);
      var rpc = intercepted.newCall(method, CallOptions.DEFAULT.withDeadline(deadline));
      Status outcome = send(link.channel, rpc, Headers.metadataOf(headers), requests);
      code = outcome == SILENCE ? Status.Code.DEADLINE_EXCEEDED : outcome.getCode();
      return outcome;
    } finally {
      replica.end(link, code);
    }
  }

  private Status send(Channel channel, ClientCall<Q, P> rpc, Metadata headers, Iterator<Q> requests)
      throws InterruptedException {
    rpc.start(this, headers);
    try {
      rpc.request(Integer.MAX_VALUE);
      boolean isSending = true;
      while (status == null) {
        if (isSending && (isUnary || rpc.isReady())) {
          hasConnected = !isUnary;
          events.drainPermits();
          isSending = requests.hasNext();
          if (isSending) {
            rpc.sendMessage(requests.next());
          } else {
            rpc.halfClose();
          }
        } else if (!events.tryAcquire(MAX_CONNECT_SECONDS, TimeUnit.SECONDS) && isSilent(channel)) {
          return SILENCE;
        }
      }
      return isLostConnection(status)
          ? Status.UNAVAILABLE.withDescription(status.getDescription()).withCause(status.getCause())
          : status;
    } finally {
      // Never halfClose after a failure: that would pass half the plans off as all.
      rpc.cancel("the call has ended", null);
    }
  }

  /**
   * gRPC gives other codes to a write that meets a closed connection, and to a server whose first
   * words are not HTTP/2. Only a status that was made on this side has a cause.
   */
  private boolean isLostConnection(Status ended) {
    return switch (ended.getCode()) {
      case UNKNOWN -> ended.getCause() instanceof IOException;
      case INTERNAL -> ended.getCause() != null && !hasConnected;
      default -> false;
    };
  }

  private boolean isSilent(Channel channel) {
    return !hasConnected
        && channel instanceof ManagedChannel
        && ((ManagedChannel) channel).getState(false) == ConnectivityState.CONNECTING;
  }

  /** Returns the delay of the server's RetryInfo, or 0. */
  double retrySeconds() {
    var delay = detail(RetryInfo.getDefaultInstance()).getRetryDelay();
    return delay.getSeconds() + delay.getNanos() / 1e9;
  }

  /** Returns the cures that a refusal for memory lists. */
  List<String> cures() {
    ErrorInfo info = detail(ErrorInfo.getDefaultInstance());
    String listed = info.getMetadataOrDefault("cures", "");
    return info.getDomain().equals("scarecrow") ? List.of(listed.split(",")) : List.of();
  }

  private <D extends Message> D detail(D empty) {
    try {
      Status known = status == null ? Status.UNAVAILABLE : status;
      for (var detail : StatusProto.fromStatusAndTrailers(known, trailers).getDetailsList()) {
        if (detail.isSameTypeAs(empty)) {
          return detail.unpackSameTypeAs(empty);
        }
      }
      return empty;
    } catch (InvalidProtocolBufferException | IllegalArgumentException unreadable) {
      return empty;
    }
  }

  @Override
  public void onReady() {
    events.release();
  }

  @Override
  public void onMessage(P page) {
    pages.add(page);
  }

  @Override
  public void onClose(Status status, Metadata trailers) {
    this.trailers = trailers;
    this.status = status;
    events.release();
  }
}
