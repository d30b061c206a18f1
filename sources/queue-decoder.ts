import type { Decoded } from '../model/outcome.js';
import { rulesOf, settingsOf } from './files/settings.js';
import type { MappingHost } from './formats/file-format.js';
import { parseRecord } from './formats/parse.js';
import { passRaw } from './formats/raw.js';
import { decodeRecord, type Envelope } from './formats/record.js';
import { noteBadValue } from './mapping/bad-values.js';
import { ObjectMapper } from './mapping/objects.js';
import type { DecodeContext } from './source.js';

export type QueueDecoder = (payload: string | Uint8Array, envelope: Envelope) => Decoded[];

/** A queue may carry records of endless shapes, and must not fill the log with them. */
const MAX_NOTES = 20;
/** How many records to wait for a field that the user named. */
const PATIENCE = 100;

const decoders = new WeakMap<DecodeContext, QueueDecoder>();

/** Decodes a source's payloads as the options of its `read` say. Each payload is mapped alone. */
export function queueDecoder(context: DecodeContext): QueueDecoder {
  let decoder = decoders.get(context);
  if (!decoder) decoders.set(context, (decoder = createDecoder(context)));
  return decoder;
}

function createDecoder(context: DecodeContext): QueueDecoder {
  // A record with no time is dated by its queue, and not by `--start`.
  const settings = { ...settingsOf(context.options), start: undefined };
  if (settings.isRaw) return (payload, envelope) => decodeRecord(payload, envelope, passRaw);
  const told = new Set<string>();
  let source = '';
  const once = (tell: ((line: string) => void) | undefined, what: string, example?: string): void => {
    if (told.size >= MAX_NOTES || told.has(what)) return;
    told.add(what);
    tell?.call(context, `${source.replace(/:\d+$/, '')}: ${what}${example ? ` (${example})` : ''}.`);
  };
  const assume = (what: string, example?: string): void => once(context.warn, what, example);
  const host: MappingHost = {
    path: '',
    settings,
    isSurvey: false,
    metadata: {},
    assume,
    describe: (format, mapping) => mapping && once(context.inform, `read as ${format}, with ${mapping}`),
    badValue: (field, value) => noteBadValue(context, assume, field, value),
  };
  const mapper = new ObjectMapper(host, rulesOf(settings));
  let records = 0;
  return (payload, envelope) => {
    source = envelope.source;
    if (++records === PATIENCE) mapper.tellUnseen();
    return decodeRecord(payload, envelope, (record, emit) => parseRecord(record, emit, mapper));
  };
}
