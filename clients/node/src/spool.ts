// Bytes that wait in memory while they are few, and then in a private temporary file.
import { randomUUID } from "node:crypto";
import { closeSync, openSync, readSync, unlinkSync, writeSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

import { ScarecrowError } from "./errors.js";

/** Gives the bytes from `start` to `end` of what was stored, or all of them. If they must be
 * read, they go into a buffer that `allocate` gives. */
export type Stored = (start?: number, end?: number, allocate?: (size: number) => Buffer) => Buffer;

export class Spool {
  #file: number | undefined;
  #length = 0;
  #isClosed = false;

  constructor(private roomInMemory: number) {}

  store(bytes: Buffer): Stored {
    this.roomInMemory -= bytes.length;
    if (this.roomInMemory >= 0 || !this.#canOpen()) return inMemory(bytes);
    return this.#onDisk(this.#write(bytes), bytes.length);
  }

  close(): void {
    if (this.#file !== undefined && !this.#isClosed) closeSync(this.#file);
    this.#isClosed = true;
  }

  /** Returns where the `bytes` start. */
  #write(bytes: Buffer): number {
    const offset = this.#length;
    for (let done = 0; done < bytes.length;) {
      done += this.#use((file) => writeSync(file, bytes, done, bytes.length - done, offset + done));
    }
    this.#length += bytes.length;
    return offset;
  }

  #onDisk(offset: number, length: number): Stored {
    return (start = 0, end = length, allocate = (size) => Buffer.allocUnsafe(size)) => {
      const bytes = allocate(end - start);
      this.#use((file) => {
        const count = readSync(file, bytes, 0, bytes.length, offset + start);
        if (count < bytes.length) throw new Error("it was cut short");
      });
      return bytes;
    };
  }

  #use<T>(work: (file: number) => T): T {
    // The number of a closed file may be another's by now.
    if (this.#isClosed || this.#file === undefined) throw new Error("the call has ended");
    try {
      return work(this.#file);
    } catch (cause) {
      const text = `cannot use a temporary file in ${tmpdir()} (TMPDIR): ${(cause as Error).message}`;
      throw new ScarecrowError(text, { cause });
    }
  }

  /** Where no file can be made, memory takes its place. */
  #canOpen(): boolean {
    if (this.#file !== undefined || this.#isClosed) return true;
    const path = join(tmpdir(), `scarecrow-${randomUUID()}`);
    try {
      this.#file = openSync(path, "wx+", 0o600);
    } catch {
      this.roomInMemory = Infinity;
      return false;
    }
    // Without a name, it goes however the process ends.
    unlinkSync(path);
    return true;
  }
}

function inMemory(bytes: Buffer): Stored {
  return (start, end) => bytes.subarray(start, end);
}
