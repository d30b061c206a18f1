// How many different people wrote in each channel and hour.
//   chatbeam run chat.log --pipeline examples/chatters-by-hour.ts
//   chatbeam query "SELECT channel, window_start, chatters FROM hourly_chatters"
import { countDistinct, dedup, writeTable, type PipelineFunction } from 'chatbeam';
import { groupBy, windowInto, windowings } from 'chatbeam/beam';

const pipeline: PipelineFunction = (input) => {
  const messages = input.apply(dedup());
  messages
    .apply(windowInto(windowings.fixedWindows(3600)))
    .apply(groupBy('channel').combining('username', countDistinct(), 'chatters'))
    .apply(
      writeTable({
        name: 'hourly_chatters',
        key: ['channel'],
        columns: { channel: 'string', chatters: 'integer' },
      }),
    );
  return messages;
};

export default pipeline;
