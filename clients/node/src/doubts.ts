// Input that is taken as it stands, but may not be what the caller meant.

/** The doubts of one call or client. Each is told once. */
export class Doubts {
  readonly #told = new Set<string>();

  add(text: string): void {
    if (!this.#told.has(text)) process.emitWarning(text, "ScarecrowWarning");
    this.#told.add(text);
  }
}
