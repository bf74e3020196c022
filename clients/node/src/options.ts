// Checks the names and the types of options.

interface Kind {
  fits: (value: unknown) => boolean;
  words: string;
}

const isObject = (value: unknown) => typeof value === "object" && !Array.isArray(value);
const isText = (value: unknown) => typeof value === "string";
/** Such as "5", from an environment variable, too. */
const isNumeric = (value: unknown) =>
  (typeof value === "number" || isText(value)) && !Number.isNaN(Number(value));
const wholeUpTo = (highest: number) => (value: unknown) =>
  Number.isInteger(value) && Number(value) >= 0 && Number(value) <= highest;

const FLAG: Kind = { fits: (value) => typeof value === "boolean", words: "true or false" };
const PEM: Kind = { fits: (value) => isText(value) || value instanceof Uint8Array, words: "PEM" };
/** Any whole number is judged with the plans. */
const WHOLE: Kind = { fits: () => true, words: "" };

const TIMED = {
  timeoutMs: { fits: isNumeric, words: "a number" },
  metadata: { fits: isObject, words: "an object of names and values" },
};
const READ = {
  costDecimals: { fits: wholeUpTo(9), words: "a whole number from 0 to 9" },
  segmentBytes: { fits: wholeUpTo(Infinity), words: "a whole number of bytes" },
};

export const CLIENT: Record<string, Kind> = {
  ...TIMED,
  ...READ,
  retries: { fits: isNumeric, words: "a number" },
  token: {
    fits: (value) => isText(value) || typeof value === "function",
    words: "text, or a function that returns it",
  },
  compression: { fits: (value) => value === "gzip", words: '"gzip" or undefined' },
  tlsCa: PEM,
  tlsCert: PEM,
  tlsKey: PEM,
  tlsServerName: { fits: isText, words: "a name" },
  channelOptions: { fits: isObject, words: "an object of names and values" },
  interceptors: {
    fits: (value) => Array.isArray(value) && value.every((one) => typeof one === "function"),
    words: "an array of functions",
  },
};
export const CALL: Record<string, Kind> = {
  ...TIMED,
  signal: { fits: (value) => "addEventListener" in Object(value), words: "an AbortSignal" },
};
const STREAM: Record<string, Kind> = {
  ...CALL,
  ...READ,
  ties: { fits: (value) => value === "widest", words: '"widest" or undefined' },
  trustIds: FLAG,
  idColumn: { fits: (value) => value === false || isText(value), words: "a name or false" },
};
export const SOLVE = { coverage: WHOLE, certificate: FLAG, prices: FLAG, ...STREAM };
export const SWEEP = { coverageLimit: WHOLE, ...STREAM };

/** Errors do not show the value, which may be a secret. */
export function checkOptions(options: unknown, kinds: Record<string, Kind>): void {
  if (!isObject(options ?? {})) throw new TypeError("the options must be an object");
  for (const [name, value] of Object.entries(options ?? {})) {
    if (value === undefined) continue;
    if (!Object.hasOwn(kinds, name)) {
      const known = Object.keys(kinds).join(", ");
      throw new TypeError(`there is no option named ${name} here, only ${known}`);
    }
    const { fits, words } = kinds[name];
    if (value !== null && !fits(value)) throw new TypeError(`${name} must be ${words}`);
  }
}
