import { choice, mapping, nameList, SWITCH, text } from '../../model/option-types.js';
import type { OptionTable } from '../../model/options.js';

export const FILE_OPTIONS = {
  columns: {
    type: mapping('FIELD=COLUMN,...', { mayBeEmpty: true }),
    about: 'Which column or JSON field holds what, as in text=body,user=author.login.',
  },
  keep: {
    type: nameList(text('FIELD[:TYPE]')),
    about: 'Fields of the records to keep as columns, as in campaign_id,score:float.',
  },
  lineFormat: {
    type: text('REGEX'),
    about: 'Reads a home-made log, by the groups (?<ts>), (?<user>) and (?<text>) of a pattern.',
  },
  channel: { type: text('NAME'), about: 'The channel to look at, or that of files that do not name theirs.' },
  start: { type: text('DATE'), about: 'The first day, or the start time, of files that lack it.' },
  timezone: { type: text('ZONE'), about: 'The zone of local times, such as Europe/Oslo.' },
  dateOrder: { type: choice(['dmy', 'mdy']), about: 'How to read a date such as 03/04/2024.' },
  encoding: { type: text('NAME'), about: 'The encoding of input files, such as windows-1251 or shift_jis.' },
  follow: { type: SWITCH, about: 'Keep reading files as they grow.' },
} as const satisfies OptionTable;
