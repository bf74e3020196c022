// Bytes that wait in memory while they are few, and then in a private temporary file.
import { randomUUID } from "node:crypto";
import { closeSync, openSync, readSync, unlinkSync, writeSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

/** Gives the bytes from `start` to `end` of what was stored, or all of them. */
export type Stored = (start?: number, end?: number) => Buffer;

export class Spool {
  #file: number | undefined;
  #length = 0;
  #isClosed = false;

  constructor(private roomInMemory: number) {}

  store(bytes: Buffer): Stored {
    this.roomInMemory -= bytes.length;
    return this.roomInMemory >= 0
      ? inMemory(bytes)
      : this.#onDisk(this.#write(bytes), bytes.length);
  }

  close(): void {
    if (this.#file !== undefined && !this.#isClosed) closeSync(this.#file);
    this.#isClosed = true;
  }

  /** Returns where the `bytes` start. */
  #write(bytes: Buffer): number {
    const offset = this.#length;
    for (let done = 0; done < bytes.length;) {
      done += writeSync(this.#open(), bytes, done, bytes.length - done, offset + done);
    }
    this.#length += bytes.length;
    return offset;
  }

  #onDisk(offset: number, length: number): Stored {
    return (start = 0, end = length) => {
      const bytes = Buffer.alloc(end - start);
      const count = readSync(this.#open(), bytes, 0, bytes.length, offset + start);
      if (count < bytes.length) throw new Error("the temporary file of the ids was cut short");
      return bytes;
    };
  }

  #open(): number {
    // The number of a closed file may be another's by now.
    if (this.#isClosed) throw new Error("the call has ended");
    if (this.#file === undefined) {
      const path = join(tmpdir(), `scarecrow-${randomUUID()}`);
      this.#file = openSync(path, "wx+", 0o600);
      unlinkSync(path);
    }
    return this.#file;
  }
}

function inMemory(bytes: Buffer): Stored {
  return (start, end) => bytes.subarray(start, end);
}
