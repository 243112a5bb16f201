// The library: docs/library.md describes it. What is exported here is a promise.
export { LacquerError } from "../shm/errors.js";
export type { Counter } from "../shm/counter-reader.js";
export { readCounters, type ReadCountersOptions } from "./library/counters.js";
export {
  readTransactions,
  type LogRecord,
  type LogTransaction,
  type ReadTransactionsOptions,
} from "./library/transactions.js";
export type { Loss } from "./log/sources/source.js";
export type { MessageJson, RequestJson } from "./log/summary-json.js";
