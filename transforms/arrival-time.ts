import { defineStep } from '../beam/step.js';
import type { Message } from '../model/message.js';

/** Replaces each message's time with the time at which it arrived here. */
export const arrivalTime = defineStep<Message>({
  name: 'chatbeam.arrival-time',
  process: (message) => ({ ...message, ts: Date.now(), timeAssumed: true }),
});
