import type { StepContext } from '../../../beam/host.js';
import type { SentimentOptions } from '../options.js';
import {
  hasText,
  type Passage,
  type SentimentProvider,
  type UnscoredReason,
  type Verdict,
} from '../provider.js';
import { languageCode, scriptOf, type Script } from './languages.js';
import { intoRuns, pack, unpack } from './packing.js';
import { LanguageService, type TIMING } from './service.js';

/** Google silently ignores tokens past this many, and a character can be a token. */
const MAX_TEXT_LENGTH = 100_000;
const CALLS_IN_FLIGHT = 8;
/** Each repacking puts one more spacer between the texts. After this many, the rest are sent alone. */
const REPACKINGS = 4;

/** A text to score, and its verdict once it has one. */
interface Item {
  text: string;
  /** Null leaves Google to detect it. */
  language: string | null;
  script?: Script;
  verdict?: Verdict;
}

/** Why Google would not take a document, where one text in it may be the cause. */
type BadRequest = 'unsupported language' | 'refused';

export async function openGoogle(
  options: SentimentOptions,
  context: StepContext,
  timing?: typeof TIMING,
): Promise<SentimentProvider> {
  return new GoogleProvider(await LanguageService.open(options, context, timing), options.batching ?? true);
}

class GoogleProvider implements SentimentProvider {
  readonly model = 'google-language-v1';
  readonly threshold = 0.25;

  constructor(
    private readonly service: LanguageService,
    private readonly batching: boolean,
  ) {}

  async score(passages: readonly Passage[]): Promise<Verdict[]> {
    const items = this.batching ? shareRepeats(passages.map(toItem)) : passages.map(toItem);
    const distinct = [...new Set(items)];
    for (let spacers = 0; this.batching && spacers <= REPACKINGS; spacers++) {
      const runs = byLanguage(distinct.filter(isOpen)).flatMap((group) => intoRuns(group, spacers));
      await inFlight(runs, (run) => this.scoreRun(run, spacers));
    }
    await inFlight(distinct.filter(isOpen), (item) => this.send([item], 0));
    return items.map(({ verdict }) => verdict!);
  }

  close(): Promise<void> {
    return this.service.close();
  }

  /**
   * Scores a run of texts, and bisects a document that Google rejects to find the texts at fault. The search
   * has enough calls to find a text or two, since finding hundreds would cost as much as sending each alone.
   */
  private async scoreRun(run: Item[], spacers: number): Promise<void> {
    const parts = [run];
    let lastBadRequest: BadRequest | undefined;
    for (let calls = 3 * Math.ceil(Math.log2(run.length)) + 1; calls > 0 && parts.length > 0; calls--) {
      const part = parts.pop()!;
      const badRequest = await this.send(part, spacers);
      if (badRequest) parts.push(...halves(part).reverse());
      lastBadRequest = badRequest ?? lastBadRequest;
    }
    if (parts.length > 0) this.settleUnsearched(run, parts.flat(), lastBadRequest!);
  }

  /** Settles the texts that bisection did not reach: if most of those it reached were rejected, so are these. */
  private settleUnsearched(run: Item[], rest: Item[], badRequest: BadRequest): void {
    const searched = run.length - rest.length;
    const refused = run.filter(({ verdict }) => verdict === badRequest).length;
    if (refused > searched * 0.75) return settle(rest, badRequest);
    // Otherwise the rest keep no verdict, and so are packed again.
    if (badRequest !== 'unsupported language' || run[0].script !== 'latin') return;
    this.service.warn(
      'mixed',
      'Untagged messages mix languages that Google cannot score with ones that it can, so some are read ' +
        'as English. Tag messages with `lang`, or use --sentiment-batching false.',
    );
    for (const item of rest) item.language = 'en';
  }

  /** Sends texts as one document. Those that get no score of their own are left without a verdict. */
  private async send(items: Item[], spacers: number): Promise<BadRequest | void> {
    const document = pack(
      items.map(({ text }) => text),
      spacers,
    );
    const { language } = items[0];
    const answer = await this.service.analyze(document.content, language);
    if (answer === 'spending cap' && items.length > 1 && this.service.budget.held > 0) {
      for (const half of halves(items)) await this.scoreRun(half, spacers);
      return;
    }
    if (typeof answer !== 'string') {
      const scores = items.length === 1 ? [answer.score] : unpack(document, answer.sentences);
      return items.forEach((item, index) => (item.verdict = scores[index]));
    }
    const mayBeOneText = answer === 'refused' || (answer === 'unsupported language' && language === null);
    return mayBeOneText && items.length > 1 ? answer : settle(items, answer);
  }
}

function toItem({ text, lang }: Passage): Item {
  const unscored = (verdict: UnscoredReason): Item => ({ text: '', language: null, verdict });
  if (!hasText(text)) return unscored('no text');
  if (text.length > MAX_TEXT_LENGTH) return unscored('too long');
  const language = lang ? languageCode(lang) : null;
  if (language === undefined) return unscored('unsupported language');
  // Protobuf would encode a lone surrogate as invalid UTF-8.
  return { text: text.trim().toWellFormed(), language, script: language ? undefined : scriptOf(text) };
}

/** Replaces each repeat of a text with its first item. */
function shareRepeats(items: Item[]): Item[] {
  const firsts = new Map<string, Item>();
  return items.map((item) => {
    if (!isOpen(item)) return item;
    const key = `${item.language} ${item.text}`;
    if (!firsts.has(key)) firsts.set(key, item);
    return firsts.get(key)!;
  });
}

function byLanguage(items: Item[]): Item[][] {
  const groups = new Map<string | undefined, Item[]>();
  for (const item of items) {
    const key = item.language ?? item.script;
    if (!groups.has(key)) groups.set(key, []);
    groups.get(key)!.push(item);
  }
  return [...groups.values()];
}

function isOpen({ verdict }: Item): boolean {
  return verdict === undefined;
}

function settle(items: Item[], verdict: UnscoredReason): void {
  for (const item of items) item.verdict = verdict;
}

function halves(items: Item[]): Item[][] {
  const middle = Math.ceil(items.length / 2);
  return [items.slice(0, middle), items.slice(middle)];
}

/** Runs jobs with bounded concurrency. A failure is thrown only after the running jobs have ended. */
async function inFlight<Job>(jobs: Job[], work: (job: Job) => Promise<unknown>): Promise<void> {
  const queue = jobs.values();
  const workers = Array.from({ length: CALLS_IN_FLIGHT }, async () => {
    for (const job of queue) await work(job);
  });
  await Promise.allSettled(workers);
  await Promise.all(workers);
}
