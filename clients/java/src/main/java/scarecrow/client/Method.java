package scarecrow.client;

import com.google.protobuf.Message;
import io.grpc.MethodDescriptor;
import java.util.Iterator;
import java.util.List;
import java.util.function.Function;
import java.util.function.LongFunction;
import scarecrow.v1.PlanColumns;
import scarecrow.v1.ShortlistResponse;
import scarecrow.v1.ShortlistServiceGrpc;
import scarecrow.v1.SolveRequest;
import scarecrow.v1.SolveResponse;
import scarecrow.v1.SolverServiceGrpc;
import scarecrow.v1.SweepRequest;
import scarecrow.v1.SweepResponse;

/** A method of the service, with requests Q and pages P. Its header takes the count of plans. */
record Method<Q, P extends Message>(
    MethodDescriptor<Q, P> descriptor, LongFunction<Q> header, Function<PlanColumns, Q> request) {
  static Method<SolveRequest, SolveResponse> solve(Query query) {
    var descriptor = SolverServiceGrpc.getSolvePagedMethod();
    return new Method<>(descriptor, query::solveRequest, Method::solveRequest);
  }

  static Method<SolveRequest, ShortlistResponse> shortlist(Query query) {
    var descriptor = ShortlistServiceGrpc.getShortlistMethod();
    return new Method<>(descriptor, query::solveRequest, Method::solveRequest);
  }

  static Method<SweepRequest, SweepResponse> sweep(Query query) {
    return new Method<>(
        SolverServiceGrpc.getSweepMethod(),
        query::sweepRequest,
        batch -> SweepRequest.newBuilder().setColumns(batch).build());
  }

  private static SolveRequest solveRequest(PlanColumns batch) {
    return SolveRequest.newBuilder().setColumns(batch).build();
  }

  /** Returns the reply's pages, merged. */
  P send(Call call, Held.Load load) throws InterruptedException {
    List<P> pages = call.exchange(descriptor, () -> requestsOf(load));
    if (!pages.isEmpty()) {
      var merged = pages.get(0).newBuilderForType();
      pages.forEach(merged::mergeFrom);
      var field = merged.getDescriptorForType().findFieldByName("plan_count");
      if (merged.getField(field).equals(load.count())) {
        @SuppressWarnings("unchecked")
        P reply = (P) merged.build();
        return reply;
      }
    }
    throw ScarecrowException.badReply("it answers for another number of plans than were sent");
  }

  private Iterator<Q> requestsOf(Held.Load load) {
    return new Iterator<>() {
      private Iterator<PlanColumns> batches;

      @Override
      public boolean hasNext() {
        return batches == null || batches.hasNext();
      }

      @Override
      public Q next() {
        if (batches != null) {
          return request.apply(batches.next());
        }
        batches = load.batches().get();
        return header.apply(load.count());
      }
    };
  }
}
