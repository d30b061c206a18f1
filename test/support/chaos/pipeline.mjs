// The campaign's pipeline: `analyze`, each user's sessions, a grouping of those, and a step with state.
import { analyze, defineStep, writeTable } from 'chatbeam';
import { combiners, groupBy, windowInto, windowings } from 'chatbeam/beam';

/** In whatever order they come, a user's messages must get each of the numbers from 1 to their count. */
const numbered = defineStep({
  name: 'numbered',
  keyedState: { key: (message) => message.username, initial: () => 0, expireAfter: 'never' },
  process: (message, _, { keyedState }) => ({ ...message, turn: ++keyedState.value }),
});

const count = (key, name) => groupBy(key).combining('*', combiners.count, name);

export default function pipeline(input, options) {
  const messages = input.apply(analyze(options));
  const visits = messages.apply(windowInto(windowings.sessions(1))).apply(count('username', 'messages'));
  visits.apply(
    writeTable({ name: 'visits', key: ['username'], columns: { username: 'string', messages: 'integer' } }),
  );
  visits
    .apply(windowInto(windowings.globalWindows()))
    .apply(count('messages', 'visits'))
    .apply(
      writeTable({ name: 'sizes', key: ['messages'], columns: { messages: 'integer', visits: 'integer' } }),
    );
  if (process.env.CHAOS_HAS_STEP === 'true') {
    const columns = { id: 'string', username: 'string', turn: 'integer' };
    messages.apply(numbered()).apply(writeTable({ name: 'turns', key: ['id'], columns }));
  }
  return messages;
}
