// Each team's messages, by a join with teams.csv, which has the columns `username` and `team`.
//   chatbeam run chat.log --pipeline examples/join-csv.ts
//   chatbeam query "SELECT team, messages FROM team_totals"
import { dedup, readCsv, writeTable, type PipelineFunction } from 'chatbeam';
import { coGroupBy, combiners, groupBy, P } from 'chatbeam/beam';

const pipeline: PipelineFunction = (input) => {
  const messages = input.apply(dedup());
  const counts = messages.apply(groupBy('username').combining('id', combiners.count, 'messages'));
  const members = input.root().apply(readCsv('teams.csv', { username: 'string', team: 'string' }));
  P({ counts, members })
    .apply(coGroupBy('username'))
    .map(({ values }) => ({
      team: values.members[0]?.team ?? 'none',
      messages: values.counts[0]?.messages ?? 0,
    }))
    .apply(groupBy('team').combining('messages', combiners.sum, 'messages'))
    .apply(
      writeTable({ name: 'team_totals', key: ['team'], columns: { team: 'string', messages: 'integer' } }),
    );
  return messages;
};

export default pipeline;
