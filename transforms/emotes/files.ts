import { existsSync } from 'node:fs';
import { ChatbeamError } from '../../model/errors.js';
import { readTextFile } from '../../model/text-file.js';
import { looksLikeJson, parseJson, parseWordList } from '../text/word-list.js';
import { lacksSevenTvSet, parseEmoteResponse, type EmoteList } from './responses.js';

const WITH_CHANNEL = /^[#@]?(\w+)=(.+)$/s;

/** Reads `FILE` or `CHANNEL=FILE`. Emotes with no `channels` are global. */
export function readEmoteFile(entry: string): EmoteList & { channels: string[] } {
  const match = existsSync(entry) ? null : WITH_CHANNEL.exec(entry);
  const path = match?.[2] ?? entry;
  const { names, images, login, roomId } = parseEmoteFile(
    readTextFile(path, 'the emote file'),
    `the emote file ${path}`,
  );
  const own = [login, roomId].filter((key) => key !== undefined);
  const given = match?.[1].toLowerCase();
  return { names, images, channels: given === undefined || own.includes(given) ? own : [given] };
}

function parseEmoteFile(text: string, file: string): EmoteList {
  if (text.trim() === '')
    throw new ChatbeamError(`Cannot read ${file}: it is empty. Save it again, or leave it out.`);
  if (looksLikeJson(text)) {
    const json = parseJson(text, file);
    const list = parseEmoteResponse(json);
    if (list) return list;
    if (lacksSevenTvSet(json)) {
      throw new ChatbeamError(
        `Cannot read ${file}: this 7TV user comes without their emotes. ` +
          'Save the set that its emote_set_id names, and give that as CHANNEL=FILE.',
      );
    }
    if (!Array.isArray(json)) {
      throw new ChatbeamError(
        `Cannot read ${file}: it is not a list of emotes from 7TV, BetterTTV, FrankerFaceZ or Helix. ` +
          'Save one of those, or put one name on each line.',
      );
    }
  }
  const names = parseWordList(text, file);
  const spaced = names.find((name) => name.includes(' '));
  if (spaced === undefined) return { names };
  throw new ChatbeamError(
    `Cannot read ${file}: "${spaced}" has a space, and an emote is one word. ` +
      'Put one name on each line, and start a comment with "# ".',
  );
}
