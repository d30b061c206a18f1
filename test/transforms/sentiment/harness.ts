import { openGoogle } from '../../../transforms/sentiment/google/index.js';
import { TIMING } from '../../../transforms/sentiment/google/service.js';
import { roundScore } from '../../../transforms/sentiment/provider.js';
import { FakeLanguage } from '../../support/fake-language.js';

const cleanups = [];

afterEach(async () => {
  for (const cleanup of cleanups.splice(0).reverse()) await cleanup();
  delete process.env.LANGUAGE_EMULATOR_HOST;
});

export async function startFake(options = {}, port = 0) {
  const fake = await FakeLanguage.start(options, port);
  process.env.LANGUAGE_EMULATOR_HOST = fake.address;
  cleanups.push(() => fake.stop());
  return fake;
}

/** The provider with short pauses, and what it has counted and warned of. */
export async function open(options = {}, timing = {}, worker = {}) {
  const counts = {};
  const warnings = [];
  const stop = new AbortController();
  const context = {
    count: (name, amount = 1) => void (counts[name] = (counts[name] ?? 0) + amount),
    warn: (warning) => void warnings.push(warning),
    signal: stop.signal,
    worker,
  };
  const provider = await openGoogle(options, context, {
    ...TIMING,
    firstPause: 1,
    longestPause: 5,
    ...timing,
  });
  cleanups.push(() => provider.close());
  const score = async (texts) => {
    const passages = texts.map((text) => (typeof text === 'string' ? { text, lang: null } : text));
    const verdicts = await provider.score(passages);
    return verdicts.map((verdict) => (typeof verdict === 'number' ? roundScore(verdict) : verdict));
  };
  return { score, counts, warnings, stop };
}

/** Distinct messages of about 40 characters, no two with the same score, and some with astral characters. */
export function chat(count) {
  const scores = Array.from({ length: count }, (_, index) => (((index * 7919) % 19_997) - 9998) / 10_000);
  const endings = ['', '!', '?!', '...', ' 🦦', ' :)', '.'];
  const texts = scores.map(
    (score, index) => `that round ${index} left me mood=${score}${endings[index % 7]}`,
  );
  return { texts, scores };
}
