/** Each has its own consumers, so that none delays another. A job's id is unique among all of them. */
export type QueueName = 'merge' | 'scan';

export type JobHandler = (payload: string) => Promise<void>;

/** Durable jobs, each run until it succeeds. A job may run again after a crash, so it must be idempotent. */
export interface JobQueue {
  /** Does nothing while the queue holds a job of this id. */
  add(id: string, payload: string): Promise<void>;
  has(id: string): Promise<boolean>;
  /** Rejects if jobs cannot be queued or taken. */
  ping(): Promise<void>;
  /** Ends the job's back-off, if it is in one. */
  retryNow(id: string): Promise<void>;
  /** Runs jobs from now until `close`, through any outage of the database. */
  consume(handler: JobHandler, concurrency: number): void;
  /** Takes no more jobs, and waits for the running ones. */
  close(): Promise<void>;
}
