// What any store must say of the streams in test/support/stream-chat.ts.
import { sql } from '../../../dashboard/store.js';
import { countStreams } from '../../support/stream-chat.js';

export function streamViewsContract(store) {
  test('stream_stats equals a count made without SQL', async () => {
    const expected = countStreams();
    expect(expected.map(({ kind }) => kind).join(' ')).toBe(
      'chat chat chat video video video chat live chat live chat',
    );
    const rows = await store().query(
      sql`SELECT * FROM stream_stats ORDER BY COALESCE(channel, ''), started_at, video_id`,
    );
    expect(rows).toMatchObject(expected);
    expect(rows[7]).toMatchObject({ stream_id: '41', title: 'Monday <b>run</b>', peak_viewers: 120 });
  });

  test('message_details has a column for each detail', async () => {
    const rows = await store().query(sql`
      SELECT * FROM message_details WHERE is_first OR amount > 0 OR months > 0 OR gifts > 0 OR raiders > 0 ORDER BY ts`);
    expect(rows).toMatchObject([
      { username: 'newbie', is_first: true, badges: null, amount: null },
      { username: 'fan11', is_first: false, amount: 5.5, currency: 'USD' },
      { notice_type: 'resub', tier: 'prime', months: 14 },
      { username: 'santa', gifts: 2 },
      { username: 'heron', raiders: 87 },
    ]);
  });
}
