package scarecrow.client;

import java.util.Arrays;
import java.util.HexFormat;
import java.util.List;
import java.util.StringJoiner;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import scarecrow.v1.EntryPrice;

/** Writes an answer as the JSON that the command line prints and verifies. */
final class SavedAnswer {
  private SavedAnswer() {}

  static String of(Answer answer, List<EntryPrice> entryPrices) {
    var json = new StringJoiner(",", "{", "}");
    boolean isOptimal = answer.shortfall().isEmpty();
    json.add(field("status", quoted("SOLVE_STATUS_" + (isOptimal ? "OPTIMAL" : "INFEASIBLE"))));
    json.add(field("total_cost", answer.totalCost().orElse(-1)));
    List<String> texts = answer.selectedTextIds();
    String ids =
        texts.isEmpty()
            ? array(answer.selectedPlanIds())
            : array(texts.stream().map(SavedAnswer::quoted));
    json.add(field("selected_plan_ids", ids)).add(field("plan_count", answer.planCount()));
    answer.shortfall().ifPresent(at -> json.add(field("shortfall", shortfall(at))));
    List<Answer.Witness> points = answer.certificate();
    if (!points.isEmpty()) {
      json.add(field("certificate", array(points.stream().map(SavedAnswer::witness))));
    }
    long[] breakEvenCosts = answer.breakEvenCosts();
    if (breakEvenCosts.length > 0) {
      json.add(field("break_even_costs", array(breakEvenCosts)));
      json.add(field("entry_prices", array(entryPrices.stream().map(SavedAnswer::step))));
    }
    return (texts.isEmpty() ? json : json.add(field("text_ids", true))).toString();
  }

  private static String shortfall(Answer.Shortfall at) {
    return object(field("max_coverage", at.maxCoverage()), field("x", at.x()), field("y", at.y()));
  }

  private static String witness(Answer.Witness at) {
    return object(field("x", at.x()), field("y", at.y()), field("weight", at.weight()));
  }

  private static String step(EntryPrice at) {
    String direction = field("direction", quoted(at.getDirection().name()));
    return object(direction, field("boundary", at.getBoundary()), field("price", at.getPrice()));
  }

  private static String field(String name, Object json) {
    return '"' + name + "\":" + json;
  }

  private static String object(String... fields) {
    return "{" + String.join(",", fields) + "}";
  }

  private static String array(long[] values) {
    return array(Arrays.stream(values).mapToObj(Long::toString));
  }

  private static String array(Stream<String> values) {
    return values.collect(Collectors.joining(",", "[", "]"));
  }

  /** It is all ASCII, and so means the same in whichever encoding it is saved. */
  private static String quoted(String text) {
    var json = new StringBuilder("\"");
    for (char mark : text.toCharArray()) {
      if (mark < ' ' || mark > '~' || mark == '"' || mark == '\\') {
        json.append("\\u").append(HexFormat.of().toHexDigits(mark));
      } else {
        json.append(mark);
      }
    }
    return json.append('"').toString();
  }
}
