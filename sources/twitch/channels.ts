import { parse } from 'yaml';
import { sleep } from '../../model/backoff.js';
import { ChatbeamError, describeError } from '../../model/errors.js';
import { isMapping, looseKey } from '../../model/option-types.js';
import { readTextFile } from '../../model/text-file.js';
import type { SourceContext } from '../source.js';

/** At 20 joins in 11 seconds, even these take a quarter of an hour to join. */
const MAX_CHANNELS = 2000;
const NAME = /^(?:[#@]|(?:https?:\/\/)?(?:www\.)?twitch\.tv\/)?(\w{1,25})\/?$/i;

/** The channels of one input: those that it names, or else those of the options or the config file. */
export class ChannelList {
  /** Replaced, never changed in place. */
  channels: readonly string[];
  private readonly file: string | undefined;

  constructor(
    url: string,
    private readonly context: SourceContext,
  ) {
    const named = toChannels([url.replace(/^twitch:(\/\/)?/, '')]);
    const { channels = [], channelsFile } = context.options ?? {};
    this.file = named.length > 0 ? undefined : channelsFile;
    if (named.length > 0) this.channels = named;
    else this.channels = this.file ? channelsIn(readConfig(this.file), this.file) : toChannels(channels);
    if (this.channels.length === 0 && !this.file) {
      throw new ChatbeamError(
        'Name a channel, as in twitch:somechannel, or list some under "channels" in the config.',
      );
    }
  }

  /** Follows the file. It is polled, since watching misses editors that replace a file, and network disks. */
  async follow(every: number, signal: AbortSignal): Promise<void> {
    if (!this.file) return;
    let previous: string | undefined;
    let handled: string | undefined;
    for (; !signal.aborted; await sleep(every, signal)) {
      let text: string | undefined;
      try {
        text = readConfig(this.file);
        // A file must read the same twice, or we may have caught it half written.
        if (text === previous && text !== handled) {
          this.channels = channelsIn(text, this.file);
          handled = text;
        }
      } catch (error) {
        text ??= describeError(error);
        if (text === previous && text !== handled) {
          this.context.warn(`${describeError(error)} The channels stay as they were.`);
          handled = text;
        }
      }
      previous = text;
    }
  }
}

function readConfig(file: string): string {
  return readTextFile(file, 'the config file');
}

function channelsIn(text: string, file: string): string[] {
  let document: unknown;
  try {
    // Every scalar stays text, so that a channel named 007 keeps its zeros.
    document = parse(text, { schema: 'failsafe', customTags: ['null'], logLevel: 'error' });
  } catch (error) {
    const cause = describeError(error).replace(/(at line \d+, column \d+):.*/, '$1');
    throw new ChatbeamError(`${file} is not valid YAML: ${cause}. Fix its syntax.`);
  }
  const entries = isMapping(document) ? Object.entries(document) : [];
  const names = [entries.find(([key]) => looseKey(key) === 'channels')?.[1]].flat();
  if (!names.every((name) => typeof name === 'string')) {
    throw new ChatbeamError(`${file} needs a list of names, without #, as in "channels: [one, two]".`);
  }
  return toChannels(names);
}

function toChannels(lists: readonly string[]): string[] {
  const names = lists.flatMap((list) => list.split(',').map((name) => name.trim())).filter(Boolean);
  const channels = new Set(names.map(toChannel));
  if (channels.size > MAX_CHANNELS) {
    throw new ChatbeamError(
      `One input reads up to ${MAX_CHANNELS} Twitch channels, not ${channels.size}. Name fewer.`,
    );
  }
  return [...channels];
}

function toChannel(name: string): string {
  const login = NAME.exec(name)?.[1];
  if (login) return login.toLowerCase();
  throw new ChatbeamError(
    `${JSON.stringify(name.slice(0, 60))} is not a Twitch channel. Use the name in its address: ` +
      'up to 25 letters, digits and underscores.',
  );
}
