/** A pattern to count in messages. */
export interface PhraseRule {
  name: string;
  /** Matched without regard to case. Every match counts. */
  regex: string;
  /** A regex that the whole channel name must match. Without it, the rule holds everywhere. */
  channel?: string;
  /** Whether matching messages appear in the view `messages_matching_phrase`. */
  logMessage?: boolean;
}
