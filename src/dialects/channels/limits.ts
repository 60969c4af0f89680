export const MAX_FILE_BYTES = 25 * 1024 * 1024;
export const MAX_FILES = 10;
export const MAX_TEXT_LENGTH = 100_000;
/** Messages of one instance that have no answer yet. */
export const MAX_BACKLOG = 1000;
/** For each organization. */
export const THREADS_AT_ONCE = 64;
export const MAX_INSTANCES = 500;
/** Messages that one answer may become. A longer one is also sent as a file. */
export const MAX_PARTS = 20;
