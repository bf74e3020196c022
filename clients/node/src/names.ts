// Which key holds which field of a plan.
import { InvalidPlans } from "./errors.js";
import { plain } from "./values.js";

const UNIT = /\s*(\(.*\)|\[.*\])$/;
const UNNAMED = /^(Unnamed: \d+)?$/;
const LAST_WORD_OF_IDS = /(^| )(id|no|number|key|code)$/;

/** The one key that spells `name` in any case or width, or behind a byte-order mark. */
export function findKey(keys: string[], name: string, withUnit = false): string | undefined {
  const spelling = (key: string) =>
    plain(key)
      .replace(/^[# ]+/, "")
      .replace(withUnit ? UNIT : "", "");
  const found = keys.filter((key) => spelling(key) === spelling(name));
  if (found.length > 1) {
    throw new InvalidPlans(
      `both "${found[0]}" and "${found[1]}" name the column ${name}; keep one`,
    );
  }
  return found.at(0);
}

export function unitOf(key: string): string {
  return UNIT.exec(plain(key))?.[1].slice(1, -1).trim() ?? "";
}

/** Where plans without the key `id` have their ids, by the command line's rule. */
export function keyOfIds(keys: string[]): string | undefined {
  const first = keys.find((key) => !UNNAMED.test(key.trim()));
  return (
    keys.find((key) => /^plan ?id$/.test(words(key))) ??
    (first !== undefined && LAST_WORD_OF_IDS.test(words(first)) ? first : undefined)
  );
}

/** Those of a name such as `plan_id` or `planId`, in lower case, with spaces between and no unit. */
function words(key: string): string {
  return key
    .normalize("NFKC")
    .replace(UNIT, "")
    .replace(/(?<=\p{Ll})(?=\p{Lu})|[^\p{L}\p{N}]+/gu, " ")
    .trim()
    .toLowerCase();
}
