import { dirname, join } from 'node:path';
import { Server, ServerCredentials, status, type ServiceDefinition } from '@grpc/grpc-js';
import { fromJSON } from '@grpc/proto-loader';
import { readFileSync } from 'node:fs';

const LANGUAGES = 'ar de en es fr id it ja ko nl pt th tr vi zh zh-Hant'.split(' ');
/** Cyrillic and Polish letters. One of them spoils a whole untagged document, which is the hardest case. */
const UNSUPPORTED_LETTERS = /[\p{sc=Cyrillic}ąęłńśźż]/u;
const CUES = { love: 0.8, good: 0.6, great: 0.8, hate: -0.8, bad: -0.6, awful: -0.8 };

const quota = (period) => ({
  code: status.RESOURCE_EXHAUSTED,
  details: `Quota exceeded for quota metric 'Requests' and limit 'Requests per ${period}'.`,
});

export const LANGUAGE_ERRORS = {
  quota: quota('minute'),
  dailyQuota: quota('day'),
  outage: { code: status.UNAVAILABLE, details: 'The service is currently unavailable.' },
  internal: { code: status.INTERNAL, details: 'Internal error encountered.' },
  invalid: { code: status.INVALID_ARGUMENT, details: 'The document is not valid.' },
  disabled: {
    code: status.PERMISSION_DENIED,
    details: 'The API has not been used in project 1\nor it is disabled.',
  },
  denied: { code: status.PERMISSION_DENIED, details: 'The caller does not have permission.' },
  signedOut: { code: status.UNAUTHENTICATED, details: 'Request had invalid authentication credentials.' },
};

export interface FakeLanguageOptions {
  /** The chance that a sentence runs on across a blank line, or a rule for when it does. */
  straddle?: number | ((before: string, after: string) => boolean);
  /** The chance that a sentence is left out of an answer. */
  omit?: number;
  /** Every nth call gets the per-minute quota error. */
  quotaEvery?: number;
  /** An error for a call, or `hang` to bill it and never answer. An access check has no content. */
  fail?: (
    content: string | undefined,
    call: number,
  ) => { code: number; details: string } | 'hang' | undefined;
}

const mean = (numbers) => numbers.reduce((sum, number) => sum + number, 0) / (numbers.length || 1);

/** The fake's score for a sentence: the mean of its cue words, where `mood=-0.1234` is a cue of that value. */
export function fakeScore(sentence: string): number {
  const cues = sentence.toLowerCase().matchAll(/\bmood=(-?[\d.]*\d)|\b(love|good|great|hate|bad|awful)\b/g);
  return mean([...cues].map(([, number, word]) => (word ? CUES[word] : Number(number))));
}

/** A stand-in for the Natural Language API's `AnalyzeSentiment`, on loopback. */
export class FakeLanguage {
  /** The value for `LANGUAGE_EMULATOR_HOST`. */
  address = '';
  /** Calls that carried a document, whether answered or refused. */
  calls = 0;
  /** Billed units: for each answered call, one for every 1,000 code points, rounded up. */
  units = 0;
  quotaErrors = 0;
  /** Sentences that ran on across a blank line. */
  straddles = 0;
  readonly documents: { content: string; language: string; at: number }[] = [];
  private readonly server = new Server();
  private seed = 1;

  /** `options` can be changed while it runs. */
  private constructor(public options: FakeLanguageOptions) {}

  static async start(options: FakeLanguageOptions = {}, port = 0): Promise<FakeLanguage> {
    const fake = new FakeLanguage(options);
    fake.server.addService(serviceDefinition(), {
      AnalyzeSentiment: ({ request }, reply) => fake.handle(request, reply),
    });
    const bound = await new Promise((resolve, reject) =>
      fake.server.bindAsync(`127.0.0.1:${port}`, ServerCredentials.createInsecure(), (error, bound) =>
        error ? reject(error) : resolve(bound),
      ),
    );
    fake.address = `127.0.0.1:${bound}`;
    return fake;
  }

  stop(): void {
    this.server.forceShutdown();
  }

  private handle({ document, encodingType }, reply) {
    if (!document) return reply(this.options.fail?.(undefined, 0) ?? LANGUAGE_ERRORS.invalid);
    const { content, language } = document;
    this.calls++;
    this.documents.push({ content, language, at: performance.now() });
    const error = this.options.fail?.(content, this.calls) ?? this.refusal(content, language);
    if (error && error !== 'hang') {
      if (error.code === status.RESOURCE_EXHAUSTED) this.quotaErrors++;
      return reply(error);
    }
    this.units += Math.ceil([...content].length / 1000);
    if (error === 'hang') return;
    const sentences = this.split(content).map(([start, end]) => ({
      text: { content: content.slice(start, end), beginOffset: offsetIn(encodingType, content, start) },
      sentiment: { score: fakeScore(content.slice(start, end)) },
    }));
    reply(null, {
      language: language || 'en',
      documentSentiment: { score: mean(sentences.map(({ sentiment }) => sentiment.score)) },
      sentences: sentences.filter(() => !this.happens(this.options.omit)),
    });
  }

  private refusal(content, language) {
    if (this.options.quotaEvery && this.calls % this.options.quotaEvery === 0) return LANGUAGE_ERRORS.quota;
    if (Buffer.byteLength(content) > 1_000_000) return LANGUAGE_ERRORS.invalid;
    if (language ? LANGUAGES.includes(language) : !UNSUPPORTED_LETTERS.test(content)) return undefined;
    const details = `The language ${language || 'xx'} is not supported for document_sentiment analysis.`;
    return { code: status.INVALID_ARGUMENT, details };
  }

  /** Sentences end at punctuation before white space. A blank line alone does not end one. */
  private split(content) {
    const { straddle } = this.options;
    const ranges = [];
    let start = 0;
    for (const { 0: gap, index } of content.matchAll(/(?<=[.!?。！？])\s+/g)) {
      const next = index + gap.length;
      const runsOn = () =>
        typeof straddle === 'function'
          ? straddle(content.slice(start, index), content.slice(next))
          : this.happens(straddle);
      if (gap.includes('\n\n') && runsOn()) {
        this.straddles++;
      } else {
        ranges.push([start, index]);
        start = next;
      }
    }
    return start < content.length ? [...ranges, [start, content.length]] : ranges;
  }

  private happens(chance = 0) {
    this.seed = (this.seed * 48_271) % 2_147_483_647;
    return this.seed / 2_147_483_647 < chance;
  }
}

function offsetIn(encoding, content, index) {
  if (encoding === 'UTF16') return index;
  if (encoding === 'UTF8') return Buffer.byteLength(content.slice(0, index));
  return encoding === 'UTF32' ? [...content.slice(0, index)].length : -1;
}

let definition;

function serviceDefinition(): ServiceDefinition {
  const protos = join(dirname(require.resolve('@google-cloud/language')), '../protos/protos.json');
  definition ??= fromJSON(JSON.parse(readFileSync(protos, 'utf8')), { enums: String, defaults: true });
  return definition['google.cloud.language.v1.LanguageService'];
}
