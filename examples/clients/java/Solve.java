import io.grpc.Deadline;
import io.grpc.ManagedChannel;
import io.grpc.ManagedChannelBuilder;
import io.grpc.Status;
import io.grpc.StatusRuntimeException;
import io.grpc.stub.ClientCallStreamObserver;
import io.grpc.stub.ClientResponseObserver;
import java.io.BufferedReader;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Iterator;
import java.util.NoSuchElementException;
import java.util.StringTokenizer;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.concurrent.TimeUnit;
import java.util.stream.Collectors;
import scarecrow.v1.SolveRequest;
import scarecrow.v1.SolveResponse;
import scarecrow.v1.SolverServiceGrpc;

/** Streams a contest file to a Scarecrow server. gRPC calls its methods one at a time. */
public final class Solve implements ClientResponseObserver<SolveRequest, SolveResponse> {
  private static final int CHUNK_PLANS = 32_768;
  private static final int DEADLINE_MINUTES = 10;
  private static final int RETRIES = 5;
  private static final long FIRST_PAUSE_MILLIS = 500;

  private final Iterator<String> lines;
  private StringTokenizer words = new StringTokenizer("");
  private boolean headerSent;
  private boolean uploadEnded;
  private final SolveResponse.Builder pages = SolveResponse.newBuilder();
  private final CompletableFuture<SolveResponse> reply = new CompletableFuture<>();

  private Solve(BufferedReader file) {
    lines = file.lines().iterator();
  }

  @Override
  public void beforeStart(ClientCallStreamObserver<SolveRequest> requests) {
    requests.setOnReadyHandler(() -> upload(requests));
  }

  /** onNext never blocks: without the check of isReady, the whole file would pile up in memory. */
  private void upload(ClientCallStreamObserver<SolveRequest> requests) {
    try {
      while (requests.isReady() && !uploadEnded) {
        requests.onNext(readChunk());
        if (!hasWord()) {
          uploadEnded = true;
          requests.onCompleted();
        }
      }
    } catch (RuntimeException error) {
      uploadEnded = true;
      reply.completeExceptionally(error);
      requests.cancel("the file is bad", error);
    }
  }

  private SolveRequest readChunk() {
    SolveRequest.Builder chunk = SolveRequest.newBuilder();
    if (!headerSent) {
      chunk.getHeaderBuilder().setPlanCount(readNumber()).setRequiredCoverage(readNumber());
      headerSent = true;
    }
    while (chunk.getPlansCount() < CHUNK_PLANS && hasWord()) {
      chunk
          .addPlansBuilder()
          .setDirectionValue(Math.toIntExact(readNumber()))
          .setX(readNumber())
          .setY(readNumber())
          .setCost(readNumber());
    }
    return chunk.build();
  }

  private boolean hasWord() {
    while (!words.hasMoreTokens() && lines.hasNext()) {
      words = new StringTokenizer(lines.next());
    }
    return words.hasMoreTokens();
  }

  private long readNumber() {
    if (!hasWord()) {
      throw new NoSuchElementException("the last line is incomplete");
    }
    return Long.parseLong(words.nextToken());
  }

  @Override
  public void onNext(SolveResponse page) {
    pages.mergeFrom(page);
  }

  @Override
  public void onError(Throwable error) {
    reply.completeExceptionally(error);
  }

  @Override
  public void onCompleted() {
    reply.complete(pages.build());
  }

  /** Starts again from the first plan while the server is busy or out of reach. */
  private static SolveResponse solveWithRetries(ManagedChannel channel, Path path)
      throws IOException, InterruptedException {
    Deadline deadline = Deadline.after(DEADLINE_MINUTES, TimeUnit.MINUTES);
    for (int attempt = 0; ; attempt++) {
      try (BufferedReader file = Files.newBufferedReader(path)) {
        Solve call = new Solve(file);
        SolverServiceGrpc.newStub(channel).withDeadline(deadline).solvePaged(call);
        return call.reply.join();
      } catch (CompletionException error) {
        boolean unavailable = Status.fromThrowable(error).getCode() == Status.Code.UNAVAILABLE;
        // A pipe cannot be read again.
        if (!unavailable || attempt == RETRIES || !Files.isRegularFile(path)) {
          throw error;
        }
      }
      // Callers that were turned away together must not come back together.
      Thread.sleep((long) ((FIRST_PAUSE_MILLIS << attempt) * (1 + Math.random() / 2)));
    }
  }

  /** Takes FILE, and HOST:PORT if that is not localhost:50051. */
  public static void main(String[] args) {
    if (args.length == 0) {
      fail("usage: java -jar solve.jar FILE [HOST:PORT]");
    }
    String address = args.length > 1 ? args[1] : "localhost:50051";
    ManagedChannel channel = ManagedChannelBuilder.forTarget(address).usePlaintext().build();
    try {
      SolveResponse reply = solveWithRetries(channel, Path.of(args[0]));
      System.out.println(reply.getTotalCost());
      System.out.println(
          reply.getSelectedPlanIdsList().stream()
              .map(String::valueOf)
              .collect(Collectors.joining(" ")));
    } catch (CompletionException error) {
      Throwable cause = error.getCause();
      fail(cause instanceof StatusRuntimeException ? cause.getMessage() : args[0] + ": " + cause);
    } catch (IOException | InterruptedException error) {
      fail(error.toString());
    } finally {
      channel.shutdownNow();
    }
  }

  private static void fail(String message) {
    System.err.println(message);
    System.exit(1);
  }
}
