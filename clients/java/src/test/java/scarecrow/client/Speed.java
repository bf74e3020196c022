package scarecrow.client;

import com.google.protobuf.ByteString;
import io.grpc.KnownLength;
import io.grpc.MethodDescriptor;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.stream.LongStream;
import scarecrow.v1.PlanColumns;
import scarecrow.v1.SolveRequest;
import scarecrow.v1.SolveResponse;
import scarecrow.v1.SolverServiceGrpc;

/** Times whole calls against columns that are encoded beforehand. benches/serving.py runs it. */
final class Speed {
  private static final int COUNT = Integer.parseInt(System.getenv("PLANS"));
  private static final int CHUNK = 32_768;
  private static final int ROUNDS = 5;
  private static final Query QUERY = Query.of(1000);

  /** gRPC takes its bytes in one piece. */
  private static final class Encoded extends ByteArrayInputStream
      implements KnownLength, io.grpc.Drainable {
    Encoded(byte[] request) {
      super(request);
    }

    @Override
    public int drainTo(OutputStream target) throws IOException {
      return (int) transferTo(target);
    }
  }

  private static final class AsTheyAre implements MethodDescriptor.Marshaller<byte[]> {
    @Override
    public InputStream stream(byte[] request) {
      return new Encoded(request);
    }

    @Override
    public byte[] parse(InputStream stream) {
      throw new UnsupportedOperationException();
    }
  }

  private static ByteString bytesOf(int[] values, int start, int length) {
    ByteBuffer bytes = Spool.view(new byte[4 * length]);
    bytes.asIntBuffer().put(values, start, length);
    return ByteString.copyFrom(bytes);
  }

  /** The values are the xs, the ys and the costs. */
  private static Callable<Long> encoded(String address, byte[] directions, int[][] values) {
    var requests = new ArrayList<>(List.of(QUERY.solveRequest(COUNT).toByteArray()));
    for (int start = 0; start < COUNT; start += CHUNK) {
      int length = Math.min(CHUNK, COUNT - start);
      var columns =
          PlanColumns.newBuilder()
              .setDirections(ByteString.copyFrom(directions, start, length))
              .setXs(bytesOf(values[0], start, length))
              .setYs(bytesOf(values[1], start, length))
              .setCosts(bytesOf(values[2], start, length));
      requests.add(SolveRequest.newBuilder().setColumns(columns).build().toByteArray());
    }
    var usual = SolverServiceGrpc.getSolvePagedMethod();
    var method = usual.toBuilder(new AsTheyAre(), usual.getResponseMarshaller()).build();
    var channel = io.grpc.ManagedChannelBuilder.forTarget(address).usePlaintext().disableRetry();
    var connected = channel.build();
    return () -> {
      var call =
          io.grpc.stub.ClientCalls.blockingBidiStreamingCall(
              connected, method, io.grpc.CallOptions.DEFAULT);
      for (byte[] request : requests) {
        call.write(request);
      }
      call.halfClose();
      SolveResponse page = call.read();
      return call.read() == null ? page.getTotalCost() : -1;
    };
  }

  public static void main(String[] arguments) throws Exception {
    var list = LongStream.range(0, COUNT).mapToObj(Server::plan).toList();
    var directions = new byte[COUNT];
    for (int row = 0; row < COUNT; row++) {
      directions[row] = list.get(row).direction().code();
    }
    int[][] values = {
      list.stream().mapToInt(plan -> (int) plan.x()).toArray(),
      list.stream().mapToInt(plan -> (int) plan.y()).toArray(),
      list.stream().mapToInt(plan -> (int) plan.cost()).toArray()
    };
    Plans columns = Plans.columns(directions, values[0], values[1], values[2]);
    try (var client = Client.builder(System.getenv("SERVER")).build()) {
      List<Callable<Long>> calls =
          List.of(
              encoded(System.getenv("BASELINE_SERVER"), directions, values),
              () -> client.solve(columns, QUERY).totalCost().getAsLong(),
              () -> client.solve(Plans.of(list), QUERY).totalCost().getAsLong());
      long cost = calls.get(0).call();
      var times = new double[calls.size()][ROUNDS];
      // The first rounds warm the compiler up, and are overwritten.
      for (int round = 0; round < 2 * ROUNDS; round++) {
        for (int form = 0; form < calls.size(); form++) {
          long start = System.nanoTime();
          if (calls.get(form).call() != cost) {
            throw new AssertionError("the costs differ");
          }
          times[form][round % ROUNDS] = System.nanoTime() - start;
        }
      }
      Arrays.stream(times).forEach(Arrays::sort);
      double base = times[0][ROUNDS / 2];
      System.out.printf(
          "encoded %.1f ns a plan; columns %.2f; collection %.2f%n",
          base / COUNT, times[1][ROUNDS / 2] / base, times[2][ROUNDS / 2] / base);
    }
  }
}
