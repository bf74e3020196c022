package scarecrow.client;

import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.atomic.AtomicInteger;

/**
 * The servers that a client takes in turn. Each address has a channel of its own, since gRPC's
 * balancer cannot keep a retry away from the replica that has just failed. Among the addresses of
 * one name, gRPC goes round robin.
 */
final class Replicas {
  private final List<Replica> all;
  private final AtomicInteger turn = new AtomicInteger(ThreadLocalRandom.current().nextInt());

  Replicas(List<Replica> all) {
    this.all = all;
  }

  /** Returns all of them, in the order in which to try them. */
  List<Replica> nextRound(boolean passesTurn) {
    List<Replica> round = new ArrayList<>();
    List<Replica> out = new ArrayList<>();
    all.forEach(replica -> (replica.isOut() ? out : round).add(replica));
    int first = turn.getAndAdd(passesTurn ? 1 : 0);
    Collections.rotate(round, -first);
    Collections.rotate(out, -first);
    round.addAll(out);
    return round;
  }

  /** A lone replica needs no probe, since it gets every call. */
  List<Replica> claimProbes() {
    return all.size() == 1 ? List.of() : all.stream().filter(Replica::claimProbe).toList();
  }

  void checkTokenMayGo() {
    all.stream().filter(one -> one.route != null).forEach(one -> one.route.checkTokenMayGo());
  }

  void close() {
    all.forEach(Replica::close);
  }
}
