// Marks each user's first message, across all runs on one ledger.
//   chatbeam run chat.log --pipeline examples/first-messages.ts
//   chatbeam query "SELECT ts, username, text FROM messages WHERE is_first"
import { dedup, defineStep, type PipelineFunction } from 'chatbeam';

const markFirst = defineStep({
  name: 'first-message',
  columns: { isFirst: 'boolean' },
  // Someone who is away for a year is new again, which bounds the state.
  keyedState: { key: (message) => message.username, initial: () => false, expireAfter: '365d' },
  process(message, _, { keyedState }) {
    const isFirst = !keyedState.value;
    keyedState.value = true;
    return { ...message, isFirst };
  },
});

const pipeline: PipelineFunction = (input) => input.apply(dedup()).apply(markFirst());

export default pipeline;
