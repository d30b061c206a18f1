// Connects the training of transforms/sentiment/ to files and the ledger.
import { parse } from 'node:path';
import { literal, queryLedger } from '../ledger/index.js';
import { normaliseName } from '../model/message.js';
import { countedSql } from '../model/counted.js';
import { readLabelledFile } from '../sources/files/labelled-file.js';
import type { ChatLine } from '../transforms/sentiment/local/learn-emotes.js';
import { trainEmotes, type EmoteReport } from '../transforms/sentiment/train/emotes.js';
import { trainModel, type ModelReport } from '../transforms/sentiment/train/model.js';
import { saverOf } from './output/save.js';
import { warn } from './output/terminal.js';

export type Saved<Report> = Report & { file: string };

export async function trainOnFile(
  input: string,
  file: string,
  columns?: Readonly<Record<string, string>>,
  encoding?: string,
): Promise<Saved<ModelReport>> {
  const save = saverOf(file, 'the model', input);
  const rows = await readLabelledFile(input, columns, encoding, warn);
  const { content, report } = trainModel(rows, input, parse(file).name);
  save(content);
  return { ...report, file };
}

export async function trainOnChannel(name: string, db: string, file: string): Promise<Saved<EmoteReport>> {
  const channel = normaliseName(name) ?? '';
  const save = saverOf(file, 'the emote scores', db);
  const { content, report } = await trainEmotes(linesOf(channel, db), db, channel);
  save(content);
  return { ...report, file };
}

async function* linesOf(channel: string, db: string): AsyncGenerator<ChatLine> {
  const sql = `SELECT epoch_ms(ts)::DOUBLE, username, text, emotes FROM messages
    WHERE channel = ${literal(channel)} AND ${countedSql()} ORDER BY ts, id`;
  for await (const { rows } of queryLedger(db, sql)) {
    for (const [ts, username, text, emotes] of rows as [number, string | null, string, string[] | null][]) {
      yield { ts, username, text, emotes: emotes ?? [] };
    }
  }
}
