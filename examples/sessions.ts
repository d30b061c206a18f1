// Each user's visits, which end after ten quiet minutes.
//   chatbeam run chat.log --pipeline examples/sessions.ts
//   chatbeam query "SELECT username, window_start, window_end, messages FROM visits"
import { dedup, writeTable, type PipelineFunction } from 'chatbeam';
import { combiners, groupBy, windowInto, windowings } from 'chatbeam/beam';

const pipeline: PipelineFunction = (input) => {
  const messages = input.apply(dedup());
  messages
    .apply(windowInto(windowings.sessions(600)))
    .apply(groupBy('username').combining('id', combiners.count, 'messages'))
    .apply(
      writeTable({ name: 'visits', key: ['username'], columns: { username: 'string', messages: 'integer' } }),
    );
  return messages;
};

export default pipeline;
