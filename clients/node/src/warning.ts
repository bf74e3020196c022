// How the caller hears of something harmless.

export function warn(text: string): void {
  process.emitWarning(text, "ScarecrowWarning");
}
