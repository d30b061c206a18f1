import { copyFileSync, existsSync } from 'node:fs';
import { analyze } from '../../pipelines/analyze.js';
import { forgetUsers } from '../../maintenance/forget.js';
import { ALL_TIME } from '../../maintenance/remote.js';
import { reprocessStore } from '../../maintenance/reprocess.js';
import { verifyLedger } from '../../maintenance/verify.js';
import { openDatabase } from '../../ledger/database.js';
import { Ledger } from '../../ledger/ledger.js';
import { record, T0, workspace } from '../support/workspace.js';

// Each of these tests makes several runs.
jest.setTimeout(300_000);

export const DAY = 86_400_000;

export const ALERTS = 'SELECT alert_name, group_key, window_start, messages FROM alerts ORDER BY ALL';

export const RULES = {
  phrases: [{ name: 'hype', regex: 'go+' }],
  alerts: [
    { name: 'viral', groupBy: ['hashtag'], length: 60, slide: 30, count: 3 },
    { name: 'called', groupBy: ['mention'], length: 60, slide: 60, count: 2 },
  ],
};

/** Two days alike. On each, #film needs Wren's message to reach its count. */
export const CHAT = [0, 1].flatMap((day) =>
  [
    ['wren', 'UC42x', 'a secret of mine, gooo #film'],
    ['mira', '7', 'I love it @wren #film #otters'],
    ['tom', '8', 'awful @wren #film #otters'],
    ['tom', '8', 'hello #otters'],
  ].map(([user, user_id, text], n) => record(`${day}-${n}`, text, { user, user_id, ts: T0 + day * DAY + n })),
);

let emptyStore;

/** Making a store's tables takes longer than a short run, so each test starts from a copy of one. */
async function provide(db) {
  if (existsSync(db)) return;
  if (!emptyStore) await (await Ledger.open((emptyStore = workspace().db), { columns: {} })).close();
  copyFileSync(emptyStore, db);
}

/** A workspace, with short ways to do each kind of maintenance in it. */
export function maintenanceSpace() {
  const space = workspace();
  const { db } = space;
  const common = {
    db,
    outputs: [],
    outputTimeout: 20_000,
    signal: new AbortController().signal,
    warn: (line) => space.warnings.push(line),
  };
  const run = (...args) => provide(db).then(() => space.run(...args));
  return {
    ...space,
    run,
    out: `jsonl:${space.path('out')}`,
    analyze: (records, options = {}, rules = RULES) =>
      run(records, (messages) => messages.apply(analyze(rules)), options),
    forget: (names, options = {}) => forgetUsers(names, { ...common, ...options }),
    reprocess: (pipeline, options = {}) =>
      reprocessStore(pipeline, { ...common, period: ALL_TIME, subject: 'messages', ...options }),
    verify: (...urls) => verifyLedger(db, urls),
    /** Checks that verify finds nothing, and has had to excuse nothing. */
    async expectVerified(...urls) {
      const outputs = urls.map(() => ({ pending: 0, refused: 0, awaitingErasure: 0 }));
      expect(await verifyLedger(db, urls)).toMatchObject({ differences: [], problems: [], outputs });
    },
    async tamper(sql) {
      const database = await openDatabase(db, 'write');
      await (await database.connect()).run(sql).finally(() => database.close());
    },
  };
}
