package scarecrow.client;

import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertNotEquals;
import static org.junit.jupiter.api.Assertions.assertThrows;

import com.google.gson.JsonParser;
import io.grpc.Status;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;

/** What a caller's own tests use, without a server. */
class FakeTest {
  private static final List<Plan> NAMED =
      List.of(
          Plan.of(Direction.WEST, 5, 1, 3).withId(9), Plan.of(Direction.EAST, 6, 2, 4).withId(8));

  @Test
  void fakesReadPlansOfEveryFormAndBuildAnswers() throws Exception {
    var columns =
        Plans.columns(new byte[] {1, 2}, new int[] {5, 6}, new int[] {1, 2}, new int[] {3, 4});
    var stream = Plans.stream(NAMED.iterator());
    for (Plans given : List.of(Plans.of(NAMED), columns.withIds(new long[] {9, 8}), stream)) {
      var seen = new ArrayList<Plan>();
      Solver fake =
          (plans, query) -> {
            plans.forEach(seen::add);
            return Answer.of(99, new long[] {9, 8}, seen.size());
          };
      Answer answer = fake.solveAsync(given, Query.of(1)).get();
      assertEquals(NAMED, seen);
      assertEquals("Answer[totalCost=99, 2 of 2 plans]", answer.toString());
      assertArrayEquals(new long[] {9, 8}, answer.selectedPlanIds());
    }
    assertThrows(ScarecrowException.class, stream::iterator);
    var shortfall = new Answer.Shortfall(2, 0.5, -1);
    assertEquals(shortfall, Answer.of(shortfall, 7).shortfall().orElseThrow());
    assertEquals(List.of("A", "B"), Sweep.of(new long[] {7}, List.of("A", "B"), 2).addedTextIds());
  }

  @Test
  void textIdsStayTextInJson() {
    var ids = List.of("007", "a \"b\" \\ c\n\0", "Поле 🌾");
    var saved = JsonParser.parseString(Answer.of(7, ids, 3).toJson()).getAsJsonObject();
    var read = saved.getAsJsonArray("selected_plan_ids").asList().stream();
    assertEquals(ids, read.map(id -> id.getAsString()).toList());
  }

  @Test
  void queriesAreValuesThatShowNoSecret() {
    Query query = Query.of(3).withPrices().withHeader("X-Key", "secret");
    Query same = Query.of(3).withHeader("x-key", "secret").withPrices();
    assertEquals(query, same);
    assertEquals(query.hashCode(), same.hashCode());
    assertNotEquals(query, query.withHeader("x-key", "other"));
    assertNotEquals(query, query.withTimeout(Duration.ofSeconds(1)));
    assertNotEquals(query, query.withTies(Ties.WIDEST));
    assertEquals("Query[coverage=3, prices, headers=[x-key]]", query.toString());
  }

  @Test
  void grpcFindsTheStatusOfAnException() {
    Status status = Status.fromThrowable(new ScarecrowException(Status.Code.UNAVAILABLE, "busy"));
    assertEquals(Status.Code.UNAVAILABLE, status.getCode());
    assertEquals("busy", status.getDescription());
  }
}
