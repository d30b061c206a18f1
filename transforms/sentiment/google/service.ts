import type { LanguageServiceClient } from '@google-cloud/language';
import { perWorker, type StepContext } from '../../../beam/host.js';
import { Budget } from '../../../clients/budget.js';
import { Backoff } from '../../../model/backoff.js';
import { ChatbeamError, describeError } from '../../../model/errors.js';
import { defaultOf } from '../../../model/options.js';
import { SENTIMENT_OPTIONS, type SentimentOptions } from '../options.js';
import type { UnscoredReason } from '../provider.js';
import { connect } from './client.js';
import { faultOf, mayBeBilled, wasNeverSent, type Fault } from './faults.js';
import type { Sentence } from './packing.js';
import { RateLimit } from '../../../model/rate-limit.js';

/** In milliseconds. */
export const TIMING = {
  /** The quota's minute, and a margin since calls take varying times to arrive. */
  minute: 61_000,
  firstPause: 250,
  longestPause: 30_000,
  callTimeout: 30_000,
  /** How long to make no calls once the daily quota is spent. */
  dailyQuotaPause: 600_000,
};

/** How often to try a document that fails for no known reason. It may be the cause itself. */
const ATTEMPTS = 5;

export interface Analysis {
  score: number;
  sentences: Sentence[];
}

/** What a document is billed as: a unit for each 1,000 code points, rounded up. */
function unitsOf(content: string): number {
  return Math.ceil([...content].length / 1000);
}

/** They outlive any copy of a step, which a runner may add, evict or set up again after a failure. */
const limits = perWorker<{ budget: Budget; rate: RateLimit }>();

/** The Natural Language API, kept within the quota and the spending cap. */
export class LanguageService {
  /** What the cap allows, less the units of calls that are under way or that may have been billed. */
  readonly budget: Budget;
  private readonly rate: RateLimit;
  private readonly fatal = new AbortController();
  private readonly signal: AbortSignal;
  private readonly warnedAt = new Map<string, number>();
  private hasGivenUp = false;
  private noCallsUntil = 0;

  private constructor(
    private readonly client: LanguageServiceClient,
    private readonly options: SentimentOptions,
    private readonly context: StepContext,
    private readonly timing: typeof TIMING,
  ) {
    const { maxUnits, requestsPerMinute = defaultOf(SENTIMENT_OPTIONS.requestsPerMinute), project } = options;
    ({ budget: this.budget, rate: this.rate } = limits(
      context,
      [maxUnits, requestsPerMinute, project].join(),
      () => ({
        budget: new Budget('sentiment-units', maxUnits),
        rate: new RateLimit(requestsPerMinute, timing.minute),
      }),
    ));
    this.signal = AbortSignal.any([context.signal, this.fatal.signal]);
  }

  static async open(
    options: SentimentOptions,
    context: StepContext,
    timing = TIMING,
  ): Promise<LanguageService> {
    const service = new LanguageService(await connect(options.project), options, context, timing);
    await service.checkAccess();
    return service;
  }

  /** Scores a document, waiting out quota errors and outages. It throws only a `ChatbeamError`. */
  async analyze(content: string, language: string | null): Promise<Analysis | UnscoredReason> {
    const units = unitsOf(content);
    const backoff = new Backoff(this.timing.firstPause, this.timing.longestPause);
    for (let failures = 0; failures < ATTEMPTS;) {
      const obstacle = await this.reserve(units);
      if (obstacle) return obstacle;
      try {
        const analysis = await this.call(content, language);
        this.context.count('sentiment calls');
        this.context.count('sentiment units', units);
        return analysis;
      } catch (error) {
        if (!wasNeverSent(error)) this.context.count('sentiment calls');
        if (!mayBeBilled(error)) this.budget.refund(units);
        const fault = this.report(error);
        if (fault === 'service error') failures++;
        else if (fault !== 'quota' && fault !== 'outage') return fault;
      }
      if (failures < ATTEMPTS) await backoff.wait(this.signal);
      this.hasGivenUp ||= this.signal.aborted;
    }
    return 'service error';
  }

  /** Warns about each topic at most once in `every` milliseconds. */
  warn(topic: string, message: string, every = Infinity): void {
    const last = this.warnedAt.get(topic);
    if (last !== undefined && performance.now() - last < every) return;
    this.warnedAt.set(topic, performance.now());
    this.context.warn(message);
  }

  close(): Promise<void> {
    return this.client.close();
  }

  /** Sends a request with no document, so that an authorisation error comes before any text is sent. */
  private async checkAccess(): Promise<void> {
    await this.rate.take(this.signal);
    try {
      await this.client.analyzeSentiment({}, this.callOptions());
    } catch (error) {
      const fault = faultOf(error);
      if (!(fault instanceof ChatbeamError)) return;
      await this.close();
      throw fault;
    }
  }

  /** Takes the units and a turn for one call, or says why there can be none. */
  private async reserve(units: number): Promise<UnscoredReason | undefined> {
    this.fatal.signal.throwIfAborted();
    if (this.hasGivenUp) return 'stopped';
    if (performance.now() < this.noCallsUntil) return 'daily quota';
    if (!(await this.budget.take(units, this.signal))) {
      const { url } = this.budget;
      this.warn(
        'cap',
        `Sentiment has reached its cap of ${this.options.maxUnits} billed units, so the remaining ` +
          'messages go unscored. Raise --sentiment-max-units, or use --sentiment local.' +
          (url
            ? ` Jobs of this name add to one total: delete ${url} before the next to count from zero.`
            : ''),
      );
      return 'spending cap';
    }
    if (await this.rate.take(this.signal)) return undefined;
    this.budget.refund(units);
    this.hasGivenUp = true;
    return 'stopped';
  }

  private async call(content: string, language: string | null): Promise<Analysis> {
    const [{ documentSentiment, sentences }] = await this.client.analyzeSentiment(
      { document: { type: 'PLAIN_TEXT', content, language }, encodingType: 'UTF16' },
      this.callOptions(),
    );
    return {
      score: documentSentiment?.score ?? 0,
      sentences: (sentences ?? []).map(({ text, sentiment }) => {
        const start = text?.beginOffset ?? 0;
        return { start, end: start + (text?.content?.length ?? 0), score: sentiment?.score ?? 0 };
      }),
    };
  }

  /** The client's own retries would go unseen by the rate limit and the cap, and could not be stopped. */
  private callOptions(): { timeout: number; retry: null } {
    return { timeout: this.timing.callTimeout, retry: null };
  }

  private report(error: unknown): Fault {
    const fault = faultOf(error);
    if (fault instanceof ChatbeamError) {
      this.fatal.abort(fault);
      throw fault;
    }
    if (fault === 'unsupported language') return fault;
    const [problem, outcome] = WARNINGS[fault];
    const pause = fault === 'daily quota' ? this.timing.dailyQuotaPause : this.timing.minute;
    if (fault === 'daily quota') this.noCallsUntil = performance.now() + pause;
    this.warn(fault, `The Natural Language API ${problem} (${describeError(error)}). ${outcome}.`, pause);
    return fault;
  }
}

const WARNINGS: Record<Exclude<Fault, 'unsupported language'>, [string, string]> = {
  quota: ['is over its quota', 'Waiting to try again; lower --sentiment-rate if this goes on'],
  outage: ['cannot be reached', 'Waiting to try again'],
  'daily quota': [
    'has spent its daily quota',
    'Messages go unscored until it renews; raise the quota, or use --sentiment local',
  ],
  'service error': ['failed', `Messages go unscored after ${ATTEMPTS} attempts`],
  refused: ['refused a document', 'The messages at fault go unscored'],
};
