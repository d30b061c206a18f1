import fc from 'fast-check';
import { declaredRows } from '../../../beam/declarations.js';
import { verifyLedger } from '../../../maintenance/verify.js';
import { parseAlertTag } from '../../../model/alert-tag.js';
import { createMessage } from '../../../model/message.js';
import { formatSummary } from '../../../scripts/output/summary.js';
import { alerts, compileAlerts } from '../../../transforms/alerts/index.js';
import { dedup } from '../../../transforms/dedup.js';
import { entities } from '../../../transforms/entities/index.js';
import { collect, elementsOf, message, runStock } from '../../support/stock-runner.js';
import { record, T0, workspace } from '../../support/workspace.js';

const rule = (fields) => ({ name: 'r', length: 60, count: 1, ...fields });
const groups = (fields, from) =>
  compileAlerts([rule(fields)])(message('Hi', from)).map((tag) => parseAlertTag(tag).groupKey);
const watching = (rules) => (messages) => messages.apply(dedup()).apply(entities()).apply(alerts({ rules }));

test.each([
  [{}, {}, ['']],
  [{ groupBy: ['hashtag'] }, { hashtags: ['a', 'b', 'a', 'c'] }, ['a', 'b', 'c']],
  [{ groupBy: ['hashtag'] }, {}, []],
  [{ groupBy: ['user', 'emote'] }, { emotes: ['LUL', 'Kappa'] }, ['mira, LUL', 'mira, Kappa']],
  [{ groupBy: ['text'] }, { text: ' BUY  now \u{e0000}' }, ['buy now']],
  [{ groupBy: ['text', 'channel'] }, { text: 'a, b' }, ['"a, b", otter']],
  [
    { groupBy: ['sentiment', 'profanity'] },
    { sentimentLabel: 'negative', profane: false },
    ['negative, false'],
  ],
  [
    { filter: { hashtag: ['#Rocket', 'moon'], mention: '@NASA' } },
    { hashtags: ['rocket'], mentions: ['nasa'] },
    [''],
  ],
  [{ filter: { hashtag: ['rocket', 'moon'], mention: ['nasa'] } }, { hashtags: ['moon'] }, []],
  [{ filter: { emote: 'lul' } }, { emotes: ['LUL'] }, []],
  [{ filter: { user: 'Mira', channel: '#Otter', phrase: 'hype' } }, { phrases: ['hype'] }, ['']],
  [
    { filter: { profanity: true, sentiment: 'Negative' } },
    { profane: true, sentimentLabel: 'negative' },
    [''],
  ],
  [{ filter: { profanity: true } }, { profane: false }, []],
  [{ filter: { url: 'example.com' } }, { urls: ['https://www.Example.com/page'] }, ['']],
  [{ filter: { url: 'example.com' } }, { urls: ['https://example.com.test/'] }, []],
  [{}, { kind: 'notice' }, []],
  [{}, { sharedFrom: '7' }, []],
])('the rule %j puts %j in the groups %j', (fields, from, expected) => {
  expect(groups(fields, from)).toEqual(expected);
});

test.each([
  [{ count: 0 }, /whole number from 1.* for count in "r"/],
  [{ slide: 120 }, /slide no longer than the length/],
  [{ length: 610, slide: 10 }, /at most 60 slides in "r"/],
  [{ groupBy: ['colour'] }, /hashtag, url.* for groupBy in "r"/],
  [{ filter: { colour: 'red' } }, /not "colour"/],
  [{ filter: { hashtag: [] } }, /a value for each filter/],
  [{ length: undefined }, /a value for length in "r"/],
])('the bad rule %j is refused by name', (fields, error) => {
  expect(() => alerts({ rules: [rule(fields)] })).toThrow(error);
});

function bruteForce(records, rules) {
  const distinct = [...new Map(records.map((one) => [one.id, one])).values()];
  const found = [];
  for (const { name, length, slide, count, groupBy, filter, distinctUsers } of rules) {
    const passing = distinct.filter(({ user }) => !filter.user || user === filter.user);
    for (const tag of groupBy.length > 0 ? ['a', 'b'] : ['']) {
      for (let start = T0 - 120_000; start < T0 + 120_000; start += 1000) {
        if (start % (slide * 1000) !== 0) continue;
        const inside = ({ ts, text }) =>
          ts >= start && ts < start + length * 1000 && text.includes(tag && `#${tag}`);
        const total = passing.filter(inside).length;
        const users = new Set(passing.filter(inside).map(({ platform, user }) => `${platform}/${user}`)).size;
        if ((distinctUsers ? users : total) >= count)
          found.push([name, tag, start, start + length * 1000, total]);
      }
    }
  }
  return found.sort();
}

const someRules = fc
  .array(
    fc.record({
      slide: fc.integer({ min: 2, max: 20 }),
      more: fc.nat(40),
      count: fc.integer({ min: 1, max: 8 }),
      distinctUsers: fc.boolean(),
      groupBy: fc.subarray(['hashtag']),
      filter: fc.constantFrom({}, { user: 'wren' }),
    }),
    { minLength: 2, maxLength: 4 },
  )
  .map((list) =>
    list.map(({ more, ...fields }, at) => ({ name: `r${at}`, length: fields.slide + more, ...fields })),
  );

const someRecords = fc
  .array(
    fc.tuple(
      fc.nat(100),
      fc.array(fc.constantFrom('#a', '#b'), { maxLength: 3 }),
      fc.constantFrom('mira', 'wren', 'tom', 'bo'),
      fc.constantFrom('twitch', 'x'),
    ),
    {
      minLength: 25,
      maxLength: 40,
    },
  )
  .map((list) =>
    list.map(([at, tags, user, platform], id) =>
      record(id, `hi ${tags.join(' ')}`, { ts: T0 + at * 500, user, platform }),
    ),
  )
  .chain((list) => fc.shuffledSubarray([...list, ...list], { minLength: list.length }));

test('alerts equal a brute-force count of shuffled, duplicated input, across batches and a restart', async () => {
  await fc.assert(
    fc.asyncProperty(
      someRules,
      someRecords,
      fc.integer({ min: 6, max: 40 }),
      async (rules, records, batchSize) => {
        const store = workspace();
        await store.run(records.slice(0, 20), watching(rules), { batchSize });
        await store.run(records.slice(10), watching(rules), { batchSize });
        const window = 'alert_name, group_key, epoch_ms(window_start), epoch_ms(window_end)';
        const expected = bruteForce(records, rules);
        expect((await store.table(`SELECT ${window}, messages FROM alerts`)).sort()).toEqual(expected);
        expect(
          (await store.table(`SELECT ${window}, count(*) FROM alert_messages GROUP BY ALL`)).sort(),
        ).toEqual(expected);
        expect(await verifyLedger(store.db, [])).toMatchObject({ differences: [] });
      },
    ),
    { seed: 3, numRuns: 5, endOnFailure: true },
  );
});

test("Beam's own combiner reaches the same alerts", async () => {
  await fc.assert(
    fc.asyncProperty(someRules, someRecords, async (rules, records) => {
      let raised;
      await runStock((root) => {
        const messages = records.map(({ text, user, ...fields }) =>
          message(text, { ...fields, username: user }),
        );
        watching(rules)(elementsOf(root, messages));
        raised = collect(declaredRows(root.pipeline, 'alert_rows')[0].elements);
      });
      const found = raised.map((one) => [
        one.alertName,
        one.groupKey,
        one.windowStart,
        one.windowEnd,
        one.messages,
      ]);
      expect(found.sort()).toEqual(bruteForce(records, rules));
    }),
    { seed: 4, numRuns: 15 },
  );
});

test("the summary counts the run's new alerts, and the incidents that they make", async () => {
  const store = workspace();
  const rules = [rule({ length: 30, slide: 10, count: 2 })];
  const burst = (name, ts) => [1, 2].map((n) => record(name + n, 'hi', { ts }));
  const first = await store.run([...burst('a', T0), ...burst('b', T0 + 600_000)], watching(rules));
  expect(formatSummary(first)).toContain('Alerts fired  6, in 2 incidents; see the view alerts\n');
  expect(await store.count('alerts')).toBe(6);
  expect(formatSummary(await store.run(burst('c', T0), watching(rules)))).toContain('Alerts fired  0\n');
});

test('rules that share a grouping, behind different filters, tag as each does alone', () => {
  const rules = [['text'], ['user', 'text'], ['text'], [], ['text', 'user'], ['user', 'text']].map(
    (groupBy, at) => ({
      name: `r${at}`,
      groupBy,
      filter: at < 2 ? { user: 'wren' } : {},
      length: 9,
      count: 2,
    }),
  );
  const together = compileAlerts(rules);
  for (const username of ['wren', 'mira']) {
    const message = createMessage({ id: '1', ts: T0, text: `Hi from ${username}`, username });
    const alone = rules.flatMap((rule) => compileAlerts([rule])(message));
    expect([together(message), alone.length]).toEqual([alone, username === 'wren' ? 6 : 4]);
  }
});

test('batches shrink to fit the tags of many rules, and grow again where few apply', async () => {
  const store = workspace();
  const rules = Array.from({ length: 500 }, (_, at) => ({
    ...{ name: `r${at}`, filter: { user: at === 0 ? 'mira' : 'wren' }, length: 60, count: 1000 },
  }));
  const stored = [];
  await store.run(
    Array.from({ length: 1000 }, (_, id) => record(id)),
    (messages) => messages.apply(alerts({ rules })),
    { batchInterval: 3_600_000, onProgress: (progress) => stored.push(progress.stored) },
  );
  expect(stored).toEqual([200, 1000]);
  expect(await store.table('SELECT alert_name, messages FROM alerts')).toEqual([['r0', 1000]]);
});

test('one message fills the windows that stored ones at their far edges had left one short', async () => {
  const store = workspace();
  const rules = [rule({ groupBy: ['user'], length: 30, slide: 1, count: 2 })];
  const say = (...times) =>
    store.run(
      times.map((at) => record(at, 'hi', { ts: T0 + at, user: `it's ${at < 500_000 ? 'a' : 'b'}` })),
      watching(rules),
    );
  await say(0, 629_999);
  for (const at of [29_999, 600_000]) await say(at);
  expect(await store.table(`SELECT epoch_ms(window_start) - ${T0}, messages FROM alerts ORDER BY 1`)).toEqual(
    [
      [0, 2],
      [600_000, 2],
    ],
  );
});
