package scarecrow.client;

import java.time.Duration;
import java.util.HashMap;
import java.util.Map;
import java.util.Objects;
import java.util.TreeSet;
import java.util.function.Consumer;
import scarecrow.v1.SolveHeader;
import scarecrow.v1.SolveRequest;
import scarecrow.v1.SweepHeader;
import scarecrow.v1.SweepRequest;

/**
 * What a call asks. It is immutable: each {@code with} method returns a copy.
 */
public final class Query {
  /** A coverage of 0 stands for no limit. */
  final SolveHeader header;

  final Map<String, String> headers;
  final Duration timeout;

  private Query(SolveHeader header, Map<String, String> headers, Duration timeout) {
    this.header = header;
    this.headers = Map.copyOf(headers);
    this.timeout = timeout;
  }

  /** Asks for this coverage; or in a sweep, for every coverage up to it. */
  public static Query of(long coverage) {
    if (coverage < 1) {
      throw ScarecrowException.invalid("coverage is " + coverage + ", but must be at least 1");
    }
    return unlimited().withCoverage(coverage);
  }

  /** Asks a sweep for every reachable coverage. The server must then hold all plans. */
  public static Query unlimited() {
    return new Query(SolveHeader.newBuilder().setWantMask(true).build(), Map.of(), null);
  }

  /** Asks for the proof that the cost is least. */
  public Query withCertificate() {
    return with(header -> header.setWantCertificate(true));
  }

  /** Asks for break-even costs and entry prices. */
  public Query withPrices() {
    return with(header -> header.setWantPrices(true));
  }

  /** Chooses among the cheapest selections. */
  public Query withTies(Ties ties) {
    return with(header -> header.setTieBreakValue(ties.ordinal()));
  }

  /** Vouches that the ids are unique, so only those that may be returned are kept and checked. */
  public Query withTrustedIds() {
    return with(header -> header.setTrustIds(true));
  }

  /** Sets the time for all attempts together, in place of the client's. */
  public Query withTimeout(Duration timeout) {
    return new Query(header, headers, Objects.requireNonNull(timeout));
  }

  /** Adds a header, in place of any of the client's with that name. */
  public Query withHeader(String name, String value) {
    var more = new HashMap<>(headers);
    Headers.put(more, name, value);
    return new Query(header, more, timeout);
  }

  private Query with(Consumer<SolveHeader.Builder> change) {
    SolveHeader.Builder changed = header.toBuilder();
    change.accept(changed);
    return new Query(changed.build(), headers, timeout);
  }

  Query withCoverage(long coverage) {
    return with(header -> header.setRequiredCoverage(coverage));
  }

  /** Returns the coverage, or 0 for a sweep without a limit. */
  public long coverage() {
    return header.getRequiredCoverage();
  }

  @Override
  public boolean equals(Object other) {
    return other instanceof Query that
        && header.equals(that.header)
        && headers.equals(that.headers)
        && Objects.equals(timeout, that.timeout);
  }

  @Override
  public int hashCode() {
    return Objects.hash(header, headers, timeout);
  }

  /** Names the headers without their values, which may be secrets. */
  @Override
  public String toString() {
    return "Query["
        + (coverage() == 0 ? "unlimited" : "coverage=" + coverage())
        + (header.getWantCertificate() ? ", certificate" : "")
        + (header.getWantPrices() ? ", prices" : "")
        + (header.getTieBreakValue() == 0 ? "" : ", ties=" + Ties.WIDEST)
        + (header.getTrustIds() ? ", trustedIds" : "")
        + (timeout == null ? "" : ", timeout=" + timeout)
        + (headers.isEmpty() ? "" : ", headers=" + new TreeSet<>(headers.keySet()))
        + "]";
  }

  SolveRequest solveRequest(long count) {
    var first = header.toBuilder().setPlanCount(count).clearTrustIds();
    return SolveRequest.newBuilder().setHeader(first).build();
  }

  SweepRequest sweepRequest(long count) {
    var first = SweepHeader.newBuilder().setTieBreak(header.getTieBreak()).setPlanCount(count);
    if (coverage() > 0) {
      first.setCoverageLimit(coverage());
    }
    return SweepRequest.newBuilder().setHeader(first).build();
  }
}
