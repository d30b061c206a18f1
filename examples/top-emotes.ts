// The ten most used emotes of the last half hour, every ten minutes.
//   chatbeam run chat.log --pipeline examples/top-emotes.ts
//   chatbeam query "SELECT window_start, place, emote, uses FROM top_emotes ORDER BY ALL"
import { dedup, emotes, top, writeTable, type PipelineFunction } from 'chatbeam';
import { countPerElement, groupGlobally, windowInto, windowings } from 'chatbeam/beam';

const pipeline: PipelineFunction = (input, options) => {
  const messages = input.apply(dedup()).apply(emotes(options.emotes));
  messages
    .apply(windowInto(windowings.slidingWindows(1800, 600)))
    .flatMap((message) => message.emotes)
    .apply(countPerElement())
    .apply(groupGlobally().combining('*', top(10, 'count'), 'best'))
    .flatMap(({ best }) =>
      best.map(({ element, count }, at) => ({ place: at + 1, emote: element, uses: count })),
    )
    .apply(
      writeTable({
        name: 'top_emotes',
        key: ['place'],
        columns: { place: 'integer', emote: 'string', uses: 'integer' },
      }),
    );
  return messages;
};

export default pipeline;
