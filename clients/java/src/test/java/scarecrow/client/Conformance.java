package scarecrow.client;

import static org.junit.jupiter.api.Assertions.assertThrows;

import com.google.gson.Gson;
import com.google.gson.JsonElement;
import com.google.gson.JsonObject;
import io.grpc.TlsChannelCredentials;
import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.locks.LockSupport;
import java.util.function.BiConsumer;
import java.util.function.Function;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/** Plays one case. clients/conformance/README.md describes what it prints. */
final class Conformance {
  private static final Gson JSON = new Gson();

  private static long number(JsonObject object, String name, long otherwise) {
    return object.has(name) ? object.get(name).getAsLong() : otherwise;
  }

  private static void eachHeader(JsonObject object, BiConsumer<String, String> add) {
    if (object.has("metadata")) {
      Map<String, JsonElement> headers = object.getAsJsonObject("metadata").asMap();
      headers.forEach((name, value) -> add.accept(name, value.getAsString()));
    }
  }

  private static Plan planOf(String line) {
    String[] cells = line.split(",");
    long[] values = Stream.of(cells).limit(4).mapToLong(Long::parseLong).toArray();
    Plan plan = Plan.of(Direction.values()[(int) values[0] - 1], values[1], values[2], values[3]);
    if (cells.length == 4) {
      return plan;
    }
    return cells[4].startsWith("P") ? plan.withId(cells[4]) : plan.withId(Long.parseLong(cells[4]));
  }

  private static Object either(long[] integers, List<String> texts) {
    return texts.isEmpty() ? integers : texts;
  }

  private static Plans plans(JsonObject given) throws IOException {
    List<String> lines = Files.readAllLines(Path.of(given.get("file").getAsString()));
    List<Plan> plans = lines.stream().skip(1).map(Conformance::planOf).toList();
    JsonObject stream = given.getAsJsonObject("stream");
    if (stream == null) {
      return Plans.of(plans);
    }
    var indexes = IntStream.range(0, plans.size()).boxed();
    return Plans.stream(indexes.map(index -> plans.get(disturbed(stream, index))).iterator());
  }

  private static int disturbed(JsonObject stream, int index) {
    if (index == number(stream, "pauses_at", -1)) {
      long end = System.nanoTime() + TimeUnit.SECONDS.toNanos(number(stream, "for", 0));
      while (System.nanoTime() < end) {
        LockSupport.parkNanos(1_000_000);
      }
    } else if (index == number(stream, "fails_at", -1)) {
      throw new IllegalStateException("the source broke");
    }
    return index;
  }

  private static Client connect(JsonObject given) throws IOException {
    JsonObject settings = given.getAsJsonObject("client");
    var client = Client.builder(JSON.fromJson(given.get("addresses"), String[].class));
    if (settings.has("retries")) {
      client.retries(settings.get("retries").getAsInt());
    }
    if (settings.has("segment_bytes")) {
      client.segmentBytes(settings.get("segment_bytes").getAsLong());
    }
    if (settings.has("timeout")) {
      client.timeout(Duration.ofSeconds(settings.get("timeout").getAsLong()));
    }
    eachHeader(settings, client::header);
    if (settings.has("tokens")) {
      var tokens = settings.getAsJsonArray("tokens");
      var asked = new AtomicInteger();
      client.token(() -> tokens.get(asked.getAndIncrement() % tokens.size()).getAsString());
    }
    if (given.has("tls")) {
      JsonObject tls = given.getAsJsonObject("tls");
      Function<String, File> pem = part -> new File(tls.get(part).getAsString());
      var credentials = TlsChannelCredentials.newBuilder().trustManager(pem.apply("ca"));
      if (tls.has("cert")) {
        credentials.keyManager(pem.apply("cert"), pem.apply("key"));
      }
      client.credentials(credentials.build());
    }
    return client.build();
  }

  private static Map<String, ?> call(Client client, Plans plans, JsonObject asked) {
    Query[] query = {Query.unlimited()};
    query[0] = asked.has("coverage") ? Query.of(number(asked, "coverage", 0)) : query[0];
    query[0] = asked.has("certificate") ? query[0].withCertificate() : query[0];
    query[0] = asked.has("prices") ? query[0].withPrices() : query[0];
    query[0] = asked.has("trust_ids") ? query[0].withTrustedIds() : query[0];
    query[0] = asked.has("ties") ? query[0].withTies(Ties.WIDEST) : query[0];
    eachHeader(asked, (name, value) -> query[0] = query[0].withHeader(name, value));
    if (asked.get("method").getAsString().equals("sweep")) {
      Sweep sweep = client.sweep(plans, query[0]);
      return Map.of(
          "total_costs", sweep.totalCosts(),
          "added_plan_ids", either(sweep.addedPlanIds(), sweep.addedTextIds()),
          "plan_count", sweep.planCount());
    }
    Answer answer = client.solve(plans, query[0]);
    var outcome = new HashMap<String, Object>();
    outcome.putAll(JSON.fromJson(answer.toJson(), JsonObject.class).asMap());
    outcome.put("selected_rows", answer.selectedRows().orElse(null));
    return outcome;
  }

  private static Map<String, ?> play(JsonObject given, Plans plans) throws Exception {
    Client first = connect(given);
    JsonObject asked = given.getAsJsonObject("call");
    if (given.has("after_a_failure")) {
      assertThrows(ScarecrowException.class, () -> call(first, plans, asked));
    }
    var outcome = new HashMap<String, Object>(Map.of("printed", first.toString()));
    int failures = 0;
    for (int count = 0; count < number(given, "calls", 1); count++) {
      try {
        outcome.putAll(call(given.has("new_clients") ? connect(given) : first, plans, asked));
      } catch (ScarecrowException error) {
        if (!given.has("every")) {
          throw error;
        }
        failures++;
      }
      if (given.has("every")) {
        Thread.sleep((long) (1000 * given.get("every").getAsDouble()));
      }
    }
    outcome.put("failures", failures);
    return outcome;
  }

  public static void main(String[] arguments) throws Exception {
    JsonObject given = JSON.fromJson(arguments[0], JsonObject.class);
    Plans plans = plans(given);
    var later =
        CompletableFuture.delayedExecutor(number(given, "cancel_after", 3600), TimeUnit.SECONDS);
    later.execute(Thread.currentThread()::interrupt);
    Map<String, ?> outcome;
    try {
      outcome = play(given, plans);
    } catch (RuntimeException error) {
      boolean isOurs = error instanceof ScarecrowException;
      int code = isOurs ? ((ScarecrowException) error).code().value() : -1;
      outcome = Map.of("error", "" + error.getMessage(), "code", code);
    }
    System.out.println(JSON.toJson(outcome));
    System.in.readAllBytes();
  }
}
