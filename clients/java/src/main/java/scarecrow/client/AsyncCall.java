package scarecrow.client;

import io.grpc.Context;
import java.util.concurrent.Callable;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.Executor;
import java.util.concurrent.FutureTask;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.TimeUnit;

/** Runs a call on an executor. Its future ends with the call, even if its source is stuck. */
final class AsyncCall<T> {
  /** An RPC under way ends by itself at the deadline, and its replica hears of that first. */
  private static final long GRACE_NANOS = 50_000_000;

  private final Call call;
  private final FutureTask<T> task;
  private final CompletableFuture<T> result = new CompletableFuture<>();

  /** The future's later stages run in it, since the call's own is cancelled when the call ends. */
  private final Context callers = Context.current();

  private AsyncCall(Call call, Callable<T> work) {
    this.call = call;
    task = new FutureTask<>(call.context.wrap(work));
  }

  static <T> CompletableFuture<T> start(Call call, Callable<T> work, Executor executor) {
    var started = new AsyncCall<>(call, work);
    started.result.whenComplete((value, error) -> call.context.cancel(null));
    call.context.addListener(cancelled -> started.abandon(), Runnable::run);
    started.watchDeadline();
    try {
      executor.execute(started::run);
    } catch (RejectedExecutionException refusal) {
      started.fail(refusal);
    }
    return started.result;
  }

  private void watchDeadline() {
    if (call.deadline != null) {
      long left = call.deadline.timeRemaining(TimeUnit.NANOSECONDS);
      var timer = new CompletableFuture<Void>().orTimeout(left + GRACE_NANOS, TimeUnit.NANOSECONDS);
      // All timers share one thread, on which the future's later stages must not run.
      timer.whenComplete(
          (none, late) -> {
            if (late != null) {
              Call.THREADS.execute(this::abandon);
            }
          });
      result.whenComplete((value, error) -> timer.complete(null));
    }
  }

  private void run() {
    task.run();
    if (task.isCancelled()) {
      // The interrupt was ours, and must not reach the executor's next task.
      Thread.interrupted();
      return;
    }
    try {
      T value = task.get();
      callers.run(() -> result.complete(value));
    } catch (ExecutionException failed) {
      fail(failed.getCause());
    } catch (InterruptedException impossible) {
      throw new AssertionError("a task that has ended does not wait", impossible);
    }
  }

  /** Interrupts the call if it runs, and keeps it from starting if it waits. */
  private void abandon() {
    if (task.cancel(true)) {
      fail(call.whyEnded());
    }
  }

  /** The error is wrapped, as that of any computed future is. */
  private void fail(Throwable error) {
    callers.run(() -> result.completeExceptionally(new CompletionException(error)));
  }
}
