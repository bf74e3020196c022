export { Client } from "./client.js";
export {
  DeadlineExceeded,
  InvalidPlans,
  ResourceExhausted,
  ScarecrowError,
  Unauthenticated,
  Unavailable,
} from "./errors.js";
export type * from "./types.js";
