package scarecrow.client;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import io.grpc.Context;
import io.grpc.Status;
import java.time.Duration;
import java.util.List;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.Executors;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;

/** The futures of asynchronous calls, against the real server. */
@Timeout(60)
class AsyncTest {
  private static final Server SERVER = new Server();
  private static final Client CLIENT = Client.builder(SERVER.address).build();
  private static final List<Plan> PAIR =
      List.of(Plan.of(Direction.WEST, 5, 0, 3), Plan.of(Direction.EAST, 5, 0, 4));
  private static final Query ONCE = Query.of(1);
  private static final Query HURRIED = ONCE.withTimeout(Duration.ofSeconds(1));

  private final CountDownLatch begun = new CountDownLatch(1);
  private final CountDownLatch interrupted = new CountDownLatch(1);

  @AfterAll
  static void stop() {
    CLIENT.close();
    SERVER.close();
  }

  /** A source that blocks until it is interrupted. */
  private Plans stuck() {
    Stream<Plan> plans =
        Stream.generate(
            () -> {
              begun.countDown();
              assertThrows(InterruptedException.class, () -> Thread.sleep(600_000));
              interrupted.countDown();
              throw new IllegalStateException("the source was interrupted");
            });
    return Plans.stream(plans.iterator());
  }

  private static Status.Code failureOf(CompletableFuture<?> call) {
    return Status.fromThrowable(assertThrows(ExecutionException.class, call::get)).getCode();
  }

  @Test
  void laterStagesCallAgainInTheCallersContext() throws Exception {
    Context.Key<String> tenant = Context.key("tenant");
    var gate = new Semaphore(0);
    Plans gated = Plans.stream(PAIR.stream().peek(any -> gate.acquireUninterruptibly()).iterator());
    Context callers = Context.current().withValue(tenant, "north");
    var chained =
        callers
            .call(() -> CLIENT.solveAsync(gated, ONCE))
            .thenApply(first -> CLIENT.solve(Plans.of(PAIR), ONCE))
            .thenCompose(second -> CLIENT.solveAsync(Plans.of(PAIR), ONCE))
            .thenApply(third -> tenant.get() + third.totalCost().getAsLong());
    gate.release(PAIR.size());
    assertEquals("north7", chained.get());
  }

  @Test
  void failuresMayBeFollowedByAnotherCall() throws Exception {
    var failing = CLIENT.solveAsync(stuck(), HURRIED);
    var second = failing.exceptionallyCompose(error -> CLIENT.solveAsync(Plans.of(PAIR), ONCE));
    assertEquals(7, second.get().totalCost().getAsLong());
    interrupted.await();
  }

  @Test
  void timeoutsHoldAgainstSourcesThatIgnoreInterrupts() {
    var gate = new Semaphore(0);
    Plans deaf = Plans.stream(PAIR.stream().peek(any -> gate.acquireUninterruptibly()).iterator());
    assertEquals(Status.Code.DEADLINE_EXCEEDED, failureOf(CLIENT.solveAsync(deaf, HURRIED)));
    gate.release(PAIR.size());
  }

  @Test
  void cancellingTheFutureInterruptsTheSource() throws Exception {
    var solving = CLIENT.solveAsync(stuck(), ONCE);
    begun.await();
    solving.cancel(true);
    interrupted.await();
  }

  @Test
  void closingInterruptsTheSourceAndFailsTheCallsThatWait() throws Exception {
    var pool = Executors.newSingleThreadExecutor();
    Client client = Client.builder(SERVER.address).executor(pool).build();
    final var running = client.solveAsync(stuck(), ONCE);
    final var waiting = client.solveAsync(Plans.of(PAIR), ONCE);
    begun.await();
    assertEquals(
        Status.Code.DEADLINE_EXCEEDED, failureOf(client.solveAsync(Plans.of(PAIR), HURRIED)));
    client.close();
    interrupted.await();
    for (var call : List.of(running, waiting, client.solveAsync(Plans.of(PAIR), ONCE))) {
      assertEquals(Status.Code.CANCELLED, failureOf(call));
    }
    assertFalse(pool.submit(Thread::interrupted).get());
    pool.shutdown();
  }

  @Test
  void theExecutorBoundsTheThreads() throws Exception {
    var pool = Executors.newFixedThreadPool(4);
    Set<Thread> readers = ConcurrentHashMap.newKeySet();
    try (Client client = Client.builder(SERVER.address).executor(pool).build()) {
      var calls =
          Stream.generate(() -> PAIR.stream().peek(any -> readers.add(Thread.currentThread())))
              .limit(300)
              .map(plans -> client.solveAsync(Plans.stream(plans.iterator()), ONCE))
              .toList();
      for (var call : calls) {
        assertEquals(7, call.get().totalCost().getAsLong());
      }
      assertEquals(4, readers.size());
      pool.shutdown();
      assertTrue(pool.awaitTermination(30, TimeUnit.SECONDS));
      assertTrue(client.solveAsync(Plans.of(PAIR), ONCE).isCompletedExceptionally());
    }
  }
}
