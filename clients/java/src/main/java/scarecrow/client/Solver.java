package scarecrow.client;

import java.util.concurrent.CompletableFuture;

/**
 * What a {@link Client} does. Code that takes one can be tested with a fake, which need have only
 * the methods that the code calls. A lambda will do for {@link #solve} and {@link #solveAsync}.
 */
@FunctionalInterface
public interface Solver {
  /** Finds the cheapest plans that protect every point as often as the query asks. */
  Answer solve(Plans plans, Query query);

  /** Solves without blocking. A fake's answers at once. */
  default CompletableFuture<Answer> solveAsync(Plans plans, Query query) {
    return CompletableFuture.supplyAsync(() -> solve(plans, query), Runnable::run);
  }

  /** Finds the optimum for every reachable coverage. */
  default Sweep sweep(Plans plans) {
    return sweep(plans, Query.unlimited());
  }

  /** Finds the optimum for every reachable coverage up to the query's. */
  default Sweep sweep(Plans plans, Query query) {
    throw new UnsupportedOperationException("this Solver has no sweep");
  }

  /** Sweeps without blocking. A fake's answers at once. */
  default CompletableFuture<Sweep> sweepAsync(Plans plans, Query query) {
    return CompletableFuture.supplyAsync(() -> sweep(plans, query), Runnable::run);
  }

  /** Tells what the server accepts. */
  default Limits limits() {
    throw new UnsupportedOperationException("this Solver has no limits");
  }
}
