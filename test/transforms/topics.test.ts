import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import fc from 'fast-check';
import { ChatbeamError } from '../../model/errors.js';
import { objectsOf } from '../../model/page.js';
import { queryLedger } from '../../ledger/index.js';
import { runPipeline } from '../../runners/run-pipeline.js';
import { write } from '../../sinks/write.js';
import { read } from '../../sources/read.js';
import { dedup } from '../../transforms/dedup.js';
import { scoreSentiment, sentiment } from '../../transforms/sentiment/index.js';
import { compileTopics, topics } from '../../transforms/topics/index.js';
import { startFake } from './sentiment/harness.js';

describe('a keyword', () => {
  test.each([
    ['disaster', 'I saw DISASTER, twice', 'I saw , twice'],
    ['disaster', 'disasters and megadisaster and disaster_2', undefined],
    ['disaster', 'wow #Disaster @disaster ok', 'wow ok'],
    ['disaster', "Disaster's cast", "'s cast"],
    ['disaster', 'dis\u200Baster  again \u{E0000}', 'again'],
    ['disaster', 'see https://films.example/disaster/bad', 'see https://films.example//bad'],
    ['disaster', 'good#disaster#disaster', 'good'],
    ['solar eclipse', 'a Solar\n eclipse and #SolarEclipse and #solar_eclipse', 'a and and'],
    ['solar eclipse', 'eclipse solar, solar. eclipse, solareclipse', undefined],
    ['#moon', 'the moon', undefined],
    ['#moon', 'the #Moon', 'the'],
    ['c++', 'C++ but not c or c + +', 'but not c or c + +'],
    ['can', "can't, can’t", undefined],
    ['can', "can't", undefined],
    ['éclipse', "l'E\u0301CLIPSE", "l'"],
    ['cafe', 'café', undefined],
    ['straße', 'STRASSE zu', 'zu'],
    ['istanbul', 'İSTANBUL güzel', 'güzel'],
    ['日食', '今日の日食は最高', '今日のは最高'],
    ['日食', 'good日食bad', 'good bad'],
    ['dune', '昨日ＤＵＮＥを見た', '昨日を見た'],
    ['영화', '영화는 좋다', '는 좋다'],
    ['หนัง', 'ดูหนังกัน', 'ดูกัน'],
    ['🌒', 'look🌒🌒', 'look'],
    ['.*', 'anything', undefined],
  ])('%j in %j leaves %j', (keyword, text, rest) => {
    expect(compileTopics([{ name: 't', keywords: [keyword] }])(text)[0]?.rest).toBe(rest);
  });

  test('matches as a search of every run of words does, overlaps included', () => {
    const words = (maxLength) => fc.array(fc.constantFrom('a', 'b', 'ab', 'é'), { minLength: 1, maxLength });
    const rules = fc.array(fc.array(words(3), { minLength: 1, maxLength: 3 }), { maxLength: 4 });
    const property = fc.property(rules, words(10), (lists, text) => {
      const expected = lists.flatMap((keywords, index) => {
        const covers = (at) => (keyword) =>
          keyword.some((_, shift) => keyword.every((word, place) => text[at - shift + place] === word));
        const rest = text.filter((_, at) => !keywords.some(covers(at)));
        return rest.length < text.length ? { topic: `t${index}`, rest: rest.join(' ') } : [];
      });
      const named = lists.map((keywords, index) => ({
        name: `t${index}`,
        keywords: keywords.map((k) => k.join(' ')),
      }));
      expect(compileTopics(named)(text.join(' '))).toEqual(expected);
    });
    fc.assert(property, { seed: 5, numRuns: 300 });
  });
});

test('bad rules are named, all at once', () => {
  const rules = [
    { name: 'fine', keywords: ['a'] },
    { name: 'fine', keywords: ['b'] },
    { name: 'bare', keywords: 'word' },
    { name: 'blank', keywords: ['a', '\u200B'] },
    { name: 'long', keywords: ['a'.repeat(201)] },
    null,
  ];
  expect(() => topics({ rules })).toThrow(ChatbeamError);
  expect(() => topics({ rules })).toThrow(/"fine" is given twice.*"bare".*"blank".*"long".*number 6/);
  expect(() => topics({ rules: rules[0] })).toThrow(/must be a list/);
  expect(() => topics(rules)).toThrow(/Write topics\(\{ rules \}\)/);
});

describe('in a pipeline', () => {
  const RULES = [
    { name: 'Disaster', keywords: ['disaster'] },
    { name: "it's ☀", keywords: ['perfect day', 'sun'] },
  ];
  const NOON = Date.UTC(2024, 3, 8, 12);
  let folder;
  beforeEach(() => void (folder = mkdtempSync(join(tmpdir(), 'topics-'))));
  afterEach(() => rmSync(folder, { recursive: true }));

  async function run(records, ...steps) {
    const [file, db] = [join(folder, 'chat.jsonl'), join(folder, 'store.duckdb')];
    writeFileSync(file, records.map((record) => JSON.stringify(record)).join('\n'));
    const build = (root) =>
      steps.reduce((messages, step) => messages.apply(step), root.apply(read([file]))).apply(write([]));
    const summary = await runPipeline(build, { db, batchSize: 150, onWarning: () => undefined });
    async function query(sql) {
      const rows = [];
      for await (const page of queryLedger(db, sql)) rows.push(...objectsOf(page));
      return rows;
    }
    return { summary, query };
  }

  test('the views equal a brute-force count', async () => {
    const pieces = ['disaster', '#Disaster', 'perfect day', 'sun', 'sunday', 'love', 'awful', 'there'];
    const drawn = fc.record({
      parts: fc.array(fc.constantFrom(...pieces), { minLength: 1, maxLength: 4 }),
      followers: fc.constantFrom(undefined, 0, 500, 501, 5000, 5001),
      ts: fc.constantFrom(-1, 0, 59_999, 60_000, 3_599_999, 3_600_000).map((offset) => NOON + offset),
    });
    const posts = fc
      .sample(drawn, { seed: 7, numRuns: 400 })
      .map((post, index) => ({ ...post, id: `m${index}` }));
    const records = posts.map(({ parts, ...post }) => ({ ...post, text: parts.join(' ') }));
    const { query } = await run([...records, ...records.slice(0, 50)], dedup(), topics({ rules: RULES }));

    const timeline = posts.flatMap((post) =>
      RULES.flatMap(({ name, keywords }) => {
        const rest = post.parts.filter((part) => !keywords.includes(part.toLowerCase().replace('#', '')));
        const score = scoreSentiment(rest.join(' '));
        const label = score >= 0.25 ? 'positive' : score <= -0.25 ? 'negative' : 'neutral';
        return rest.length < post.parts.length ? { ...post, topic: name, score, label } : [];
      }),
    );
    const stored = await query(
      'SELECT id, topic, topic_sentiment, topic_sentiment_label FROM topic_messages',
    );
    expect(stored.map((row) => Object.values(row).join()).sort()).toEqual(
      timeline.map(({ id, topic, score, label }) => [id, topic, score, label].join()).sort(),
    );

    for (const [view, length] of Object.entries({
      topic_minute_counters: 60_000,
      topic_hourly_counters: 3_600_000,
    })) {
      const expected = {};
      for (const { topic, ts, followers, label } of timeline) {
        const band = followers <= 500 ? '_to_500' : followers <= 5000 ? '_to_5000' : '_above_5000';
        const counts = (expected[`${topic} ${new Date(ts - (ts % length)).toISOString()}`] ??= {});
        for (const suffix of followers === undefined ? [''] : ['', band]) {
          for (const kind of ['messages', label]) counts[kind + suffix] = (counts[kind + suffix] ?? 0) + 1;
        }
      }
      const rows = (await query(`SELECT * FROM ${view}`)).map((row) => [
        `${row.topic} ${row.window_start}`,
        Object.fromEntries(
          Object.entries(row).filter(([, value]) => typeof value === 'number' && value !== 0),
        ),
      ]);
      expect(rows).toHaveLength(Object.keys(expected).length);
      expect(Object.fromEntries(rows)).toEqual(expected);
    }
  });

  test('a film called Disaster is not negative', async () => {
    const records = [{ id: '1', ts: NOON, text: 'Off to see Disaster' }];
    const { query } = await run(records, sentiment(), topics({ rules: RULES }));
    expect(await query('SELECT topics, sentiment_label, topic_sentiment_label FROM topic_messages')).toEqual([
      { topics: ['Disaster'], sentiment_label: 'negative', topic_sentiment_label: 'neutral' },
    ]);
  });

  test("Google's spending cap is shared with the sentiment step", async () => {
    const fake = await startFake();
    const options = { provider: 'google', batching: false, maxUnits: 7 };
    const records = ['a', 'b', 'c', 'd', 'e'].map((id) => ({ id, ts: NOON, text: `disaster ${id} is good` }));
    const { summary, query } = await run(
      records,
      sentiment(options),
      topics({ rules: RULES, sentiment: options }),
    );
    expect(fake.units).toBe(7);
    expect(summary.counters['topics unscored: spending cap']).toBe(3);
    expect(await query('SELECT messages, positive, neutral FROM topic_hourly_counters')).toEqual([
      { messages: 5, positive: 2, neutral: 0 },
    ]);
  });

  test('with no topics, no provider is opened', async () => {
    const fail = jest.fn();
    await startFake({ fail });
    const step = topics({ rules: [], sentiment: { provider: 'google' } });
    const { summary } = await run([{ id: '1', ts: NOON, text: 'disaster' }], step);
    expect(summary.stored).toBe(1);
    expect(fail).not.toHaveBeenCalled();
  });
});
