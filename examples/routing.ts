// Profane messages go to the folder review/, and the rest to --out. The ledger holds both.
//   chatbeam run chat.log --pipeline examples/routing.ts --out jsonl:clean
import { dedup, profanity, write, type PipelineFunction } from 'chatbeam';
import { filter } from 'chatbeam/beam';

const pipeline: PipelineFunction = (input, options) => {
  const checked = input.apply(dedup()).apply(profanity(options.profanity));
  // Any output will do, such as pubsub:projects/P/topics/review.
  checked.apply(filter((message) => message.profane)).apply(write('jsonl:review'));
  return checked.apply(filter((message) => !message.profane));
};

export default pipeline;
