import { createReadStream, existsSync, mkdirSync, readFileSync, statSync, symlinkSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { command, commandJson } from '../support/command.js';
import { record, workspace } from '../support/workspace.js';

const { TEST_TRANSFORMER_MODEL: model, TEST_TRANSFORMER_PACKAGES: packages } = process.env;

/** A user's project, with the optional package installed in it. */
function project(texts) {
  const space = workspace();
  symlinkSync(packages, space.path('node_modules'), 'junction');
  const input = space.file(
    'chat.jsonl',
    texts.map((text, id) => record(id + 100, text)),
  );
  const args = (...more) => ['run', input, '--sentiment', 'transformer', '--json', ...more];
  return { ...space, args };
}

/** Serves the model as huggingface.co lays it out, under the name otter/mood. */
async function startHub() {
  const requests = [];
  const server = createServer((request, response) => {
    requests.push(request.url);
    const [, file] = /^\/otter\/mood\/resolve\/main\/((?:onnx\/)?\w+\.\w+)$/.exec(request.url) ?? [];
    if (!file || !existsSync(join(model, file))) return void response.writeHead(404).end();
    response.writeHead(200, { 'content-length': statSync(join(model, file)).size });
    createReadStream(join(model, file)).pipe(response);
  });
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
  const stop = () => new Promise((resolve) => server.close(resolve).closeAllConnections());
  return { requests, stop, url: `http://127.0.0.1:${server.address().port}` };
}

(model ? describe : describe.skip)('the transformer provider', () => {
  test('gives each message of a batch its own score, from a folder', async () => {
    const good = (n) => `round ${n} was ${'really '.repeat(n % 7)}wonderful, I loved it`;
    const bad = (n) => `round ${n} was ${'really '.repeat(n % 5)}dreadful, I hated it`;
    const rounds = Array.from({ length: 80 }, (_, n) => (n % 3 ? good(n) : bad(n)));
    const space = project([...rounds, good(1), 'awful! '.repeat(5000), '\u200b']);
    const summary = await commandJson(space.args('--model', model, '--offline'), { cwd: space.folder });
    expect(summary).toMatchObject({ stored: 83, rejected: 0 });
    const rows = await space.table(
      'SELECT sentiment_label, sentiment_model, sentiment FROM messages ORDER BY id',
    );
    expect(rows.map(([label]) => label)).toEqual([
      ...rounds.map((_, n) => (n % 3 ? 'positive' : 'negative')),
      ...['positive', 'negative', null],
    ]);
    expect(rows[0][1]).toBe('transformer:distilbert-sst-2');
    expect(rows[1][2]).toBeGreaterThan(0.99);
  });

  test('downloads a model once, and never when offline', async () => {
    const hub = await startHub();
    try {
      const space = project(['what a lovely day']);
      const options = {
        cwd: space.folder,
        env: { HF_ENDPOINT: hub.url, XDG_CACHE_HOME: space.path('cache') },
      };
      const refused = await command(space.args('--model', 'otter/mood', '--offline'), options);
      expect([refused.status, hub.requests]).toEqual([1, []]);
      expect(refused.stderr).toMatch(/otter\/mood has not been downloaded/);

      const missing = await command(space.args('--model', 'otter/none'), options);
      expect(missing.stderr).toMatch(/^chatbeam: Cannot load the model otter\/none: .*\n$/);

      await commandJson(space.args('--model', 'otter/mood'), options);
      expect(await space.table('SELECT sentiment_label, sentiment_model FROM messages')).toEqual([
        ['positive', 'transformer:otter/mood'],
      ]);
      hub.requests.length = 0;
      const again = await commandJson(
        space.args('--model', 'otter/mood', '--offline', '--db', 'other.duckdb'),
        options,
      );
      expect([again.stored, hub.requests]).toEqual([1, []]);
    } finally {
      await hub.stop();
    }
  });

  test('refuses a model whose labels are not sentiments', async () => {
    const space = project(['hello']);
    const config = JSON.parse(readFileSync(join(model, 'config.json'), 'utf8'));
    mkdirSync(space.path('spam'));
    space.file('spam/config.json', JSON.stringify({ ...config, id2label: { 0: 'ham', 1: 'spam' } }));
    for (const name of ['onnx', 'tokenizer.json', 'tokenizer_config.json']) {
      symlinkSync(join(model, name), space.path(`spam/${name}`));
    }
    const { status, stderr } = await command(space.args('--model', 'spam', '--offline'), {
      cwd: space.folder,
    });
    expect([status, stderr]).toEqual([
      1,
      expect.stringMatching(/does not classify sentiment: its labels are ham, spam/),
    ]);
  });
});
