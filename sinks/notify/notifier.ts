import type { Alert } from '../../model/events.js';

/** An alert on its way out. `key` is the same each time it is sent, and `sample` is one of its messages. */
export type Notification = Alert & { key: string; sample: string | null };

/**
 * Somewhere that alerts are announced. As with a `Sink`, its methods try once, within a bounded time: a
 * `ChatbeamError` stops it, and any other error is an outage, after which the same call is made again.
 */
export interface Notifier {
  /** It is the same on every run, and holds no secret. */
  readonly name: string;
  open(): Promise<void>;
  /** Returns nothing once the target has the notification, or else why it will never take this one. */
  send(notification: Notification): Promise<string | undefined>;
  /** Lets go of its connections, even during a call. */
  close(): Promise<void>;
}
