/** A payload for a topic, with what a reader needs where the payload itself does not say. */
export interface Publication {
  payload: string | Uint8Array;
  /** Sent as the attribute `id`. */
  id?: string;
  /** Epoch milliseconds, sent as the attribute `ts`. */
  time?: number;
}

/** A publication that a topic will never take, by its place in the list. */
export interface Unpublished {
  index: number;
  reason: string;
}

/**
 * A topic. As with a `Sink`, its methods try once, within a bounded time: a `ChatbeamError` means that
 * retrying cannot help, and any other error is an outage, after which the same call may be made again.
 */
export interface Publisher {
  /** For people. It holds no secret. */
  readonly name: string;
  /** Checks that the topic is there, as far as the account's permissions let it. */
  check(): Promise<void>;
  /**
   * Returns once the topic has every publication but those that it lists. It keeps nothing between calls,
   * so awaiting it is the backpressure. After an error, some of them may have been published.
   */
  publish(publications: readonly Publication[]): Promise<Unpublished[]>;
  /** Lets go of its connections, even during a call. */
  close(): Promise<void>;
}
