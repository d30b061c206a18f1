import { once } from 'node:events';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { createServer } from 'node:https';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';
import { loopbackCertificate } from './certificate.js';

type Reply = [status: number, body: unknown, headers?: Record<string, string | number>];
type Rule = { id: string; value: string; tag?: string };

export const X_TOKEN = 'AAAA%2Ffake-bearer-token';
export const X_KEYS = { CONSUMER_KEY: 'fake-consumer-key', CONSUMER_SECRET: 'fake-consumer-secret' };

const STREAM = '/2/tweets/search/stream';

/** X's filtered stream on loopback, over HTTPS. Tests change its public fields as they go. */
export class FakeX {
  private readonly identity = loopbackCertificate();
  /** What a client must trust. Write it to a file for a child's NODE_EXTRA_CA_CERTS. */
  readonly ca = this.identity.cert;
  rules: Rule[] = [];
  /** Answers for the next attempts to connect. `hang` leaves one unanswered. */
  readonly refusals: (Reply | 'hang')[] = [];
  /** While set, every request gets this. */
  failWith: Reply | undefined;
  /** The query of each attempt to connect. */
  readonly attempts: URLSearchParams[] = [];
  connections = 0;
  /** The one connection that an app may have. */
  stream: ServerResponse | undefined;

  private nextId = 1_900_000_000_000_000_001n;
  private readonly server = createServer(this.identity, (request, response) => {
    void this.answer(request, response).then((reply) => {
      if (!reply) return;
      response.writeHead(reply[0], { 'content-type': 'application/json', ...reply[2] });
      response.end(JSON.stringify(reply[1]));
    });
  });

  static async start(): Promise<FakeX> {
    const fake = new FakeX();
    await once(fake.server.listen(0, '127.0.0.1'), 'listening');
    return fake;
  }

  get environment(): Record<string, string> {
    const { port } = this.server.address() as AddressInfo;
    return { X_API_URL: `https://127.0.0.1:${port}`, X_BEARER_TOKEN: X_TOKEN };
  }

  addRule(value: string, tag?: string): Rule {
    const rule = { id: String(this.nextId++), value, tag };
    this.rules.push(rule);
    return rule;
  }

  /** A post's line, naming the rules whose words it all has, with the expansions that the connection asked for. */
  line(text: string, fields: { referenced_tweets?: { type: string; id: string }[] } = {}): string {
    const id = String(this.nextId++);
    const words = text.toLowerCase().split(' ');
    const matching = this.rules.filter(({ value }) =>
      value
        .toLowerCase()
        .split(' ')
        .every((word) => words.includes(word)),
    );
    const expansions = this.attempts.at(-1)?.get('expansions')?.split(',') ?? [];
    const author = { id: '42', username: 'Mira', name: 'Mira', public_metrics: { followers_count: 12 } };
    const referenced = (fields.referenced_tweets ?? []).map(({ id }) => ({ id, text: 'referenced' }));
    const includes = {
      users: expansions.includes('author_id') ? [author] : undefined,
      tweets: expansions.includes('referenced_tweets.id') ? [{ id, text }, ...referenced] : undefined,
    };
    const created = new Date().toISOString();
    return JSON.stringify({
      data: {
        id,
        text,
        edit_history_tweet_ids: [id],
        author_id: '42',
        created_at: created,
        lang: 'en',
        ...fields,
      },
      includes: expansions.length > 0 ? includes : undefined,
      matching_rules: matching.map(({ id, tag }) => ({ id, tag })),
    });
  }

  /** Sends a post, and returns its line. */
  post(text: string, fields = {}): string {
    const line = this.line(text, fields);
    this.stream!.write(`${line}\r\n`);
    return line;
  }

  /** Ends the stream, after what was written. */
  hangUp(): void {
    this.stream!.socket!.end();
    this.stream = undefined;
  }

  async close(): Promise<void> {
    this.server.closeAllConnections();
    await new Promise((resolve) => this.server.close(resolve));
  }

  private async answer(request: IncomingMessage, response: ServerResponse): Promise<Reply | undefined> {
    const { pathname, searchParams } = new URL(request.url!, 'https://127.0.0.1');
    const { authorization } = request.headers;
    const body = await text(request).catch(() => '');
    if (this.failWith) return this.failWith;
    if (pathname === '/oauth2/token') {
      const isKnown = authorization === `Basic ${btoa(Object.values(X_KEYS).join(':'))}`;
      return isKnown && body === 'grant_type=client_credentials'
        ? [200, { token_type: 'bearer', access_token: X_TOKEN }]
        : [403, { errors: [{ code: 99, message: 'Unable to verify your credentials' }] }];
    }
    if (authorization !== `Bearer ${X_TOKEN}`)
      return [401, { title: 'Unauthorized', detail: 'Unauthorized' }];
    if (pathname === STREAM) return this.connect(searchParams, response);
    if (pathname !== `${STREAM}/rules`) return [404, {}];
    if (request.method === 'POST') return body ? this.changeRules(JSON.parse(body)) : [400, {}];
    return [
      200,
      { data: this.rules.length > 0 ? this.rules : undefined, meta: { result_count: this.rules.length } },
    ];
  }

  private connect(query: URLSearchParams, response: ServerResponse): Reply | undefined {
    this.attempts.push(query);
    const refusal = this.refusals.shift();
    if (refusal) return refusal === 'hang' ? undefined : refusal;
    if (this.stream) return [429, { title: 'ConnectionException', connection_issue: 'TooManyConnections' }];
    if (this.rules.length === 0) return [409, { connection_issue: 'RuleConfigurationIssue' }];
    this.connections++;
    this.stream = response.writeHead(200, { 'content-type': 'application/json' });
    response.on('close', () => this.stream === response && (this.stream = undefined));
    response.flushHeaders();
    return undefined;
  }

  private changeRules(change: { add?: Rule[]; delete?: { ids: string[] } }): Reply {
    this.rules = this.rules.filter(({ id }) => !change.delete?.ids.includes(id));
    const errors: object[] = [];
    const data = (change.add ?? []).flatMap(({ value, tag }) => {
      const twin = this.rules.find((rule) => rule.value === value);
      const unknown = /\b(?!lang:|is:)\w+:/.test(value.replace(/"[^"]*"/g, ''));
      if (twin) errors.push({ value, id: twin.id, title: 'DuplicateRule' });
      else if (unknown)
        errors.push({ value, title: 'UnprocessableEntity', details: ['Reference to invalid operator'] });
      return twin || unknown ? [] : this.addRule(value, tag);
    });
    const meta = { summary: { created: data.length, not_created: errors.length } };
    return [data.length > 0 ? 201 : 200, { data, meta, errors: errors.length > 0 ? errors : undefined }];
  }
}
