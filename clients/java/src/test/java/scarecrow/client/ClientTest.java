package scarecrow.client;

import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertDoesNotThrow;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertSame;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import io.grpc.CallOptions;
import io.grpc.Channel;
import io.grpc.ClientCall;
import io.grpc.ClientInterceptor;
import io.grpc.ClientInterceptors;
import io.grpc.Grpc;
import io.grpc.InsecureChannelCredentials;
import io.grpc.Metadata;
import io.grpc.MethodDescriptor;
import io.grpc.Status;
import java.nio.channels.ClosedChannelException;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.LongFunction;
import java.util.stream.LongStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.Test;

/** What only Java has, against the real server. See also the conformance suite. */
class ClientTest {
  private static final Server SERVER = new Server();
  private static final Client CLIENT = Client.builder(SERVER.address).build();
  private static final Plan WEST = Plan.of(Direction.WEST, 5, 0, 3);
  private static final Plan EAST = Plan.of(Direction.EAST, 5, 0, 4);
  private static final Query ONCE = Query.of(1);

  @AfterAll
  static void stop() {
    CLIENT.close();
    SERVER.close();
  }

  @Test
  void everyFormGivesOneAnswer() throws Exception {
    var named = List.of(WEST.withId(9), EAST.withId(8));
    var columns = Plans.columns(new byte[] {1, 2}, new int[] {5, 5}, new int[2], new int[] {3, 4});
    var stream = Plans.stream(named.iterator());
    for (Plans plans : List.of(Plans.of(named), columns.withIds(new long[] {9, 8}), stream)) {
      Answer answer = CLIENT.solveAsync(plans, ONCE).get();
      answer.selectedPlanIds()[0] = 0;
      assertEquals(7, answer.totalCost().getAsLong());
      assertArrayEquals(new long[] {9, 8}, answer.selectedPlanIds());
    }
  }

  @Test
  void badValuesAreRefusedWithTheirPlanAndField() {
    var refusals =
        Map.of(
            "plan 2: x is 4294967296",
            Plans.of(List.of(WEST, Plan.of(Direction.EAST, 1L << 32, 0, 0))),
            "plan 2: cost is -7",
            Plans.stream(List.of(WEST, Plan.of(Direction.EAST, 0, 0, -7)).iterator()),
            "plan 2: id is set",
            Plans.of(List.of(WEST, EAST.withId(1))),
            "plan 2: id is text",
            Plans.of(List.of(WEST.withId(1), EAST.withId("B"))),
            "plan 2: id is missing",
            Plans.of(List.of(WEST.withId("A"), EAST.withId(""))),
            "plan 2: direction is 5",
            Plans.columns(new byte[] {1, 5}, new int[2], new int[2], new int[2]));
    refusals.forEach(
        (text, plans) -> {
          var error = assertThrows(ScarecrowException.class, () -> CLIENT.solve(plans, ONCE));
          assertEquals(Status.Code.INVALID_ARGUMENT, error.code());
          assertTrue(error.getMessage().startsWith(text), error.getMessage());
        });
  }

  @Test
  void entryPricesAreWhatFreePlansSave() {
    var plans = LongStream.range(0, 60).mapToObj(Server::plan).toList();
    Answer answer = CLIENT.solve(Plans.of(plans), Query.of(5).withPrices());
    for (Plan plan : plans) {
      var more = new ArrayList<>(plans);
      more.add(Plan.of(plan.direction(), plan.x(), plan.y(), 0));
      long lowered = CLIENT.solve(Plans.of(more), Query.of(5)).totalCost().getAsLong();
      long price = answer.entryPrice(plan.direction(), plan.x(), plan.y());
      assertEquals(answer.totalCost().getAsLong() - lowered, price);
    }
  }

  /** The tests' heap would not hold these plans or their ids. */
  @Test
  void longStreamsFitTheHeapWithAnyIds() {
    List<LongFunction<Plan>> kinds =
        List.of(
            Server::plan,
            number -> Server.plan(number).withId(number * 0x9E3779B97F4A7C15L),
            number -> Server.plan(number).withId("P-" + number));
    var costs = new HashSet<Long>();
    for (LongFunction<Plan> kind : kinds) {
      // Without shortlists, all plans are held.
      long bytes = costs.isEmpty() ? 0 : 32 << 20;
      try (Client client = Client.builder(SERVER.address).segmentBytes(bytes).build()) {
        var plans = LongStream.range(0, 40_000_000).mapToObj(kind).iterator();
        Answer answer = client.solve(Plans.stream(plans), Query.of(1000));
        assertEquals(40_000_000, answer.planCount());
        costs.add(answer.totalCost().getAsLong());
      }
    }
    assertEquals(1, costs.size());
  }

  @Test
  void thousandSmallStreamsAtOnceFitTheHeap() throws Exception {
    var allAreReading = new CountDownLatch(1000);
    var calls = new ArrayList<CompletableFuture<Answer>>();
    for (int call = 0; call < 1000; call++) {
      Runnable meet =
          () -> {
            allAreReading.countDown();
            assertDoesNotThrow(() -> allAreReading.await());
          };
      var plans = Stream.of(WEST, EAST, EAST, WEST).peek(plan -> meet.run());
      calls.add(CLIENT.solveAsync(Plans.stream(plans.iterator()), ONCE));
    }
    for (var call : calls) {
      assertEquals(7, call.get(60, TimeUnit.SECONDS).totalCost().getAsLong());
    }
  }

  @Test
  void tokensAndInterceptorsRunOnTheCallersThread() {
    var threads = new ArrayList<Thread>();
    var noting =
        new ClientInterceptor() {
          @Override
          public <Q, P> ClientCall<Q, P> interceptCall(
              MethodDescriptor<Q, P> method, CallOptions options, Channel next) {
            threads.add(Thread.currentThread());
            return next.newCall(method, options);
          }
        };
    var builder = Client.builder(SERVER.address).interceptors(noting).segmentBytes(10_000);
    try (Client client = builder.token(() -> "" + threads.add(Thread.currentThread())).build()) {
      var plans = LongStream.range(0, 50_000).mapToObj(Server::plan).iterator();
      client.solve(Plans.stream(plans), ONCE);
    }
    assertTrue(threads.size() >= 6, "the limits, a shortlist and the solve each ask twice");
    assertEquals(Set.of(Thread.currentThread()), Set.copyOf(threads));
  }

  @Test
  void sourcesThrowTheirOwnErrors() {
    var own = new ScarecrowException(Status.Code.UNAVAILABLE, "the source's own");
    Stream<Plan> failing =
        Stream.generate(
            () -> {
              throw own;
            });
    var plans = Plans.stream(failing.iterator());
    assertSame(own, assertThrows(ScarecrowException.class, () -> CLIENT.solve(plans, ONCE)));
  }

  /** A real connection gives this status only if it closes at one moment of a write. */
  @Test
  void writesThatMeetClosedConnectionsAreRetried() {
    var attempts = new AtomicInteger();
    var closing =
        new ClientInterceptor() {
          @Override
          public <Q, P> ClientCall<Q, P> interceptCall(
              MethodDescriptor<Q, P> method, CallOptions options, Channel next) {
            return new ClientInterceptors.CheckedForwardingClientCall<>(
                next.newCall(method, options)) {
              @Override
              protected void checkedStart(Listener<P> listener, Metadata headers) throws Exception {
                if (attempts.getAndIncrement() == 0) {
                  throw Status.UNKNOWN.withCause(new ClosedChannelException()).asException();
                }
                delegate().start(listener, headers);
              }
            };
          }
        };
    try (Client client = Client.builder(SERVER.address).interceptors(closing).build()) {
      assertTrue(client.limits().maxPlans() > 0);
    }
    assertEquals(2, attempts.get());
  }

  @Test
  void insecureCredentialsCarryNoTokenAndNoHttps() {
    var insecure = InsecureChannelCredentials.create();
    var bare = Client.builder("solver.invalid:443").credentials(insecure).token(() -> "any");
    assertThrows(IllegalArgumentException.class, bare::build);
    var secure = Client.builder("https://solver.invalid").credentials(insecure);
    assertThrows(IllegalArgumentException.class, secure::build);
  }

  @Test
  void lentChannelsStayOpen() {
    var channel = Grpc.newChannelBuilder(SERVER.address, InsecureChannelCredentials.create());
    var lent = channel.build();
    Client client = Client.builder(lent).build();
    assertArrayEquals(new long[] {7}, client.sweep(Plans.of(List.of(WEST, EAST))).totalCosts());
    client.close();
    var error = assertThrows(ScarecrowException.class, client::limits);
    assertEquals("the client is closed", error.getMessage());
    assertTrue(Client.builder(lent).build().limits().maxPlans() > 0);
    lent.shutdownNow();
  }
}
