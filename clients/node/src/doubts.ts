// Input that is taken as it stands, but may not be what the caller meant.

/** The doubts of one call or client. Each is told once. */
export class Doubts {
  readonly #told = new Set<string>();

  add(text: string): void {
    if (!this.#told.has(text)) process.emitWarning(text, "ScarecrowWarning");
    this.#told.add(text);
  }
}

/** A misspelt TLS option is refused, since the call would go on in plaintext. */
export function checkOptions(options: object | undefined, known: readonly string[]): void {
  for (const [name, value] of Object.entries(options ?? {})) {
    if (known.includes(name) || value === undefined) continue;
    const text = `there is no option named ${name} here, only ${known.join(", ")}`;
    if (/^tls/i.test(name)) throw new TypeError(text);
    new Doubts().add(text);
  }
}
