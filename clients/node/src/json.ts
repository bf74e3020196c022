// What `JSON.stringify` makes of replies: what `scarecrow --json` prints, and `verify` reads.

import type { Answer } from "./types.js";

/** Gives `reply` a `toJSON` that comparing and spreading do not see. */
export function withJson<Reply extends object>(reply: Reply, extra?: () => object): Reply {
  const value = () => saved({ ...reply, ...extra?.() });
  return Object.defineProperty(reply, "toJSON", { value, writable: true, configurable: true });
}

export function statusFields({ shortfall, totalCost }: Answer<unknown>): object {
  const status = shortfall ? "SOLVE_STATUS_INFEASIBLE" : "SOLVE_STATUS_OPTIMAL";
  return { status, totalCost: totalCost ?? -1 };
}

/** With the proto's names. A number that a double cannot hold goes in quotes, as protobuf's do. */
function saved(value: unknown): unknown {
  if (typeof value === "bigint")
    return Number.isSafeInteger(Number(value)) ? Number(value) : `${value}`;
  if (Array.isArray(value)) return value.map(saved);
  if (typeof value !== "object" || value === null) return value;
  const protoName = (name: string) =>
    name.replace(/[A-Z]/g, (capital) => `_${capital.toLowerCase()}`);
  const fields = Object.entries(value).filter(([, field]) => field !== null);
  return Object.fromEntries(fields.map(([name, field]) => [protoName(name), saved(field)]));
}
