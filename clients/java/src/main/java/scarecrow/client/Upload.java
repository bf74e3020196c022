package scarecrow.client;

import com.google.protobuf.ByteString;
import com.google.protobuf.Message;
import io.grpc.MethodDescriptor;
import io.grpc.Status;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.BitSet;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Future;
import java.util.function.Function;
import java.util.function.LongFunction;
import java.util.regex.Pattern;
import java.util.stream.LongStream;
import scarecrow.v1.PlanColumns;
import scarecrow.v1.SolveRequest;
import scarecrow.v1.SolveResponse;
import scarecrow.v1.SolverServiceGrpc;
import scarecrow.v1.SweepRequest;
import scarecrow.v1.SweepResponse;

/** Brings the caller's plans to a server, and tells which of them its reply means. */
final class Upload {
  /** Some of the caller's plans. Their numbers are null if the server has answered with ids. */
  record Named(long[] ids, long[] numbers, long planCount) {}

  private static final Pattern PLAN_NUMBER = Pattern.compile("(?<=plan )\\d{1,18}");
  private static final int MAX_PLAN_BYTES = 21;

  private final Call call;
  private final Reading source;
  private final Segments segments;
  private final boolean isSegmented;
  private long[] ownIds;

  Upload(Call call, Plans plans, int batchPlans) {
    this.call = call;
    isSegmented = plans.count < 0 && call.settings.segmentBytes() > 0;
    // A segment may be a batch too long, so batches are a small part of one.
    long most = isSegmented ? call.settings.segmentBytes() / (4 * MAX_PLAN_BYTES) + 1 : batchPlans;
    source = new Reading(call, plans, (int) Math.min(batchPlans, most));
    segments = new Segments(call, source);
  }

  Answer solve() throws InterruptedException {
    var pages = SolveResponse.newBuilder();
    var method = SolverServiceGrpc.getSolvePagedMethod();
    send(method, call.query::solveRequest, Upload::solveRequest, pages);
    SolveResponse reply = pages.build();
    var mask = BitSet.valueOf(ByteString.copyFrom(reply.getSelectedMaskList()).toByteArray());
    long[] selected =
        mask.isEmpty()
            ? array(reply.getSelectedPlanIdsList())
            : mask.stream().mapToLong(bit -> bit + 1L).toArray();
    var asked = call.query.header;
    boolean isAsAsked =
        selected.length == 2 * call.query.coverage()
            && (reply.getCertificateCount() > 0 || !asked.getWantCertificate())
            && (reply.getBreakEvenCostsCount() == selected.length || !asked.getWantPrices());
    if (!reply.hasShortfall() && !isAsAsked) {
      throw ScarecrowException.notAsAsked();
    }
    return new Answer(reply, named(selected));
  }

  Sweep sweep() throws InterruptedException {
    var reply = SweepResponse.newBuilder();
    send(
        SolverServiceGrpc.getSweepMethod(),
        call.query::sweepRequest,
        batch -> SweepRequest.newBuilder().setColumns(batch).build(),
        reply);
    if (call.query.coverage() > 0 && reply.getMaxCoverage() > call.query.coverage()) {
      throw ScarecrowException.notAsAsked();
    }
    return new Sweep(array(reply.getTotalCostsList()), named(array(reply.getAddedPlanIdsList())));
  }

  static SolveRequest solveRequest(PlanColumns batch) {
    return SolveRequest.newBuilder().setColumns(batch).build();
  }

  static long[] array(List<Long> values) {
    return values.stream().mapToLong(Long::longValue).toArray();
  }

  private <Q extends Message, P extends Message> void send(
      MethodDescriptor<Q, P> method,
      LongFunction<Q> header,
      Function<PlanColumns, Q> request,
      Message.Builder reply)
      throws InterruptedException {
    ownIds = source.plans.ids.get();
    Future<?> checking = CompletableFuture.completedFuture(null);
    if (ownIds != null && !call.query.header.getTrustIds()) {
      checking = Call.THREADS.submit(() -> refuseRepeats(ownIds.clone(), null));
    }
    List<PlanColumns> batches = isSegmented ? segments.cutDown() : new ArrayList<>();
    String obstacle = Objects.requireNonNullElse(segments.obstacle, Segments.NO_SEGMENTS);
    boolean isHeld = source.plans.count >= 0;
    var feed = new Feed<>(header, request, batches, source, isHeld ? null : obstacle);
    try {
      feed.merge(call.exchange(method, feed), reply);
    } catch (ScarecrowException error) {
      if (!error.isFromServer || error.code() != Status.Code.INVALID_ARGUMENT) {
        throw error;
      }
      var numbers = PLAN_NUMBER.matcher(error.getMessage());
      throw ScarecrowException.invalid(
          numbers.replaceAll(found -> "" + segments.inStream(Long.parseLong(found.group()))));
    }
    // Only now, so that the same plans always give the same error.
    Segments.await(checking);
  }

  /** Takes the ids in the server's reply. Trusted ids that stayed here are checked only now. */
  private Named named(long[] replied) {
    if (source.sendsIds) {
      return new Named(replied, null, source.count);
    }
    long[] numbers = Arrays.stream(replied).map(segments::inStream).toArray();
    if (Arrays.stream(numbers).anyMatch(number -> number < 1 || number > source.count)) {
      throw ScarecrowException.badReply("it names a plan that was not sent");
    } else if (ownIds == null) {
      return new Named(numbers, numbers, source.count);
    }
    long[] ids = Arrays.stream(numbers).map(number -> ownIds[(int) number - 1]).toArray();
    if (call.query.header.getTrustIds()) {
      refuseRepeats(ids.clone(), numbers);
    }
    return new Named(ids, numbers, source.count);
  }

  /** Sorts the ids, which are those of the plans with these numbers, or of all if that is null. */
  private void refuseRepeats(long[] ids, long[] numbers) {
    Arrays.sort(ids);
    var shared = new HashSet<Long>();
    for (int index = 1; index < ids.length; index++) {
      if (ids[index - 1] == ids[index]) {
        shared.add(ids[index]);
      }
    }
    if (shared.isEmpty()) {
      return;
    }
    var planOf = new HashMap<Long, Long>();
    var plans =
        numbers == null ? LongStream.rangeClosed(1, ids.length) : Arrays.stream(numbers).sorted();
    plans.forEach(
        plan -> {
          long id = ownIds[(int) plan - 1];
          Long first = shared.contains(id) ? planOf.putIfAbsent(id, plan) : null;
          if (first != null) {
            String repeat = "plan " + plan + ": id " + id + " repeats the id of plan " + first;
            throw ScarecrowException.invalid(repeat + "; ids must be unique");
          }
        });
  }
}
