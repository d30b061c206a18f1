// Stores feedback.jsonl beside the chat, with two of its own fields as columns, and scores each campaign.
// A record: {"ref":"f1","body":"great","from":{"login":"mira"},"sent":1767225600000,"campaign_id":"c7","score":4.5}
//   chatbeam run chat.log --pipeline examples/own-records.ts
//   chatbeam query "SELECT campaign, best_score FROM campaigns"
import { dedup, read, top, writeTable, type PipelineFunction } from 'chatbeam';
import { flatten, groupBy, P } from 'chatbeam/beam';

const pipeline: PipelineFunction = (chat) => {
  const columns = { id: 'ref', text: 'body', user: 'from.login', time: 'sent' };
  const feedback = chat
    .root()
    .apply(read('feedback.jsonl', { columns, keep: ['campaign=campaign_id', 'score:float'] }))
    .apply(dedup());
  feedback
    .apply(groupBy('campaign').combining('score', top(1), 'scores'))
    .map(({ campaign, scores }) => ({ campaign, bestScore: scores.at(0) }))
    .apply(
      writeTable({
        name: 'campaigns',
        key: ['campaign'],
        columns: { campaign: 'string', bestScore: 'float' },
      }),
    );
  return P([chat.apply(dedup()), feedback]).apply(flatten());
};

export default pipeline;
