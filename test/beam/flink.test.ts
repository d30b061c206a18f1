import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { chmodSync, readdirSync, readFileSync, utimesSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { IdleWatch } from '../../beam/portable/idle-watch.js';
import { localCheckpoints } from '../../runners/flink/checkpoints.js';
import { fetchJars } from '../../runners/java/jars.js';
import { findJava } from '../../runners/java/java.js';
import { FlinkMaster } from '../../runners/flink/master.js';
import { record, workspace } from '../support/workspace.js';

let server;
afterEach(() => server?.close().closeAllConnections());

async function serveHttp(answer) {
  server = createServer(answer).listen(0, '127.0.0.1');
  await once(server, 'listening');
  return `127.0.0.1:${server.address().port}`;
}

describe('jars', () => {
  const jar = (name, content = name) => [
    `org/${name}.jar`,
    createHash('sha256').update(content).digest('hex'),
  ];

  async function mirror() {
    const [space, asked] = [workspace(), []];
    const host = await serveHttp(({ url }, response) => {
      asked.push(url);
      const name = /(\w+)\.jar$/.exec(url)[1];
      response.statusCode = name === 'absent' ? 404 : name === 'flaky' && asked.length === 1 ? 503 : 200;
      response.end(name);
    });
    const env = {
      HOME: space.folder,
      CHATBEAM_CACHE_DIR: space.path('cache'),
      CHATBEAM_MAVEN_MIRROR: `http://${host}/m2/`,
    };
    return { space, asked, env, host, fetch: (...jars) => fetchJars(jars, { env, warn() {} }) };
  }

  test('each is fetched once, and again if it is damaged', async () => {
    const { asked, fetch } = await mirror();
    const files = await fetch(jar('a'), jar('b'));
    writeFileSync(files[1], 'damaged');
    expect((await fetch(jar('a'), jar('b'))).map((file) => readFileSync(file, 'utf8'))).toEqual(['a', 'b']);
    expect(asked.sort()).toEqual(['/m2/org/a.jar', '/m2/org/b.jar', '/m2/org/b.jar']);
  });

  test('an outage is tried again, and a wrong or absent jar is refused and leaves nothing', async () => {
    const { space, fetch } = await mirror();
    await fetch(jar('flaky'));
    await expect(fetch(jar('a', 'other'))).rejects.toThrow(
      /^Cannot fetch a\.jar .*checksum is not the pinned one/,
    );
    await expect(fetch(jar('absent'))).rejects.toThrow('it answered 404. Set CHATBEAM_MAVEN_MIRROR');
    expect(readdirSync(space.path('cache/maven/org'))).toEqual(['flaky.jar']);
  });

  test("Maven's own mirror setting is honoured", async () => {
    const { space, asked, env, host, fetch } = await mirror();
    const entry = (of, path) =>
      `<mirror><mirrorOf>${of}</mirrorOf><url>http://${host}/${path}</url></mirror>`;
    space.file(
      '.m2/settings.xml',
      `<!-- ${entry('*', 'old')} --> ${entry('*,!central', 'rest')} ${entry('central', 'mine')}`,
    );
    delete env.CHATBEAM_MAVEN_MIRROR;
    await fetch(jar('a'));
    expect(asked).toEqual(['/mine/org/a.jar']);
  });
});

test('a missing or old Java is one line', async () => {
  const space = workspace();
  await expect(findJava('Flink', { PATH: space.folder })).rejects.toThrow(
    'Flink needs Java 17, and the PATH has none.',
  );
  chmodSync(space.file('bin/java', `#!/bin/sh\necho 'java version "1.8.0_1"' >&2\n`), 0o755);
  await expect(findJava('Flink', { JAVA_HOME: space.folder })).rejects.toThrow('JAVA_HOME has Java 8.');
});

test('a stream resumes from its newest whole checkpoint, and older runs are cleared', async () => {
  const space = workspace();
  const [older, newer] = ['a', 'b'].map((letter) => letter.repeat(32));
  expect((await localCheckpoints(space.path('my jobs'), 'job')).savepointPath).toBeUndefined();
  utimesSync(space.file(`my jobs/job/${older}/chk-9/_metadata`, ''), 1, 1);
  space.file(`my jobs/job/${newer}/chk-10/_metadata`, '');
  space.file(`my jobs/job/${newer}/chk-11/._metadata.inprogress`, '');
  space.file('my jobs/job/notes/keep.txt', '');
  const { savepointPath } = await localCheckpoints(space.path('my jobs'), 'job');
  expect(savepointPath).toBe(`file://${space.path(`my jobs/job/${newer}/chk-10`)}`);
  expect(readdirSync(space.path('my jobs/job')).sort()).toEqual([newer, 'notes']);
});

test('a master that is malformed, silent or of another version is one line', async () => {
  expect(() => new FlinkMaster('ftp://x/y')).toThrow('is not HOST:PORT');
  const master = new FlinkMaster(
    await serveHttp((_, response) => response.end('{"flink-version": "2.1.0"}')),
  );
  await expect(master.check()).rejects.toThrow('runs Flink 2.1.0, and --runner flink needs 1.20');
  server.close().closeAllConnections();
  await expect(master.check()).rejects.toThrow(/^No Flink cluster answers at 127/);
});

test('a stream is idle only after it has started, and while no worker has a bundle', () => {
  jest.useFakeTimers();
  try {
    const watch = new IdleWatch(1000);
    const [one, other] = [watch.addWorker(), watch.addWorker()];
    const isIdleAfter = (milliseconds) => (jest.advanceTimersByTime(milliseconds), watch.signal.aborted);
    one(true);
    one(false);
    expect(isIdleAfter(20_000)).toBe(false);
    one(true);
    other(true);
    one(false);
    expect(isIdleAfter(100_000)).toBe(false);
    other(false);
    expect([isIdleAfter(999), isIdleAfter(1)]).toEqual([false, true]);
  } finally {
    jest.useRealTimers();
  }
});

test.each([
  [{ out: [] }, 'Only the direct runner has a DuckDB store'],
  [{ parallelism: 0 }, 'parallelism of runPipeline needs a whole number from 1'],
  [{ lateness: 5 }, 'needs 1000 milliseconds or more, not 5'],
  [{ checkpointInterval: Infinity }, 'not Infinity'],
  [{ workerImage: 'a', workerPool: 'b' }, 'Give only one of'],
  [{ workerImage: 'a' }, 'Name their files in `modules`'],
  [{ input: 'absent.jsonl' }, 'absent.jsonl'],
  [{ out: 'tape:1' }, 'is not an output'],
])('%j is refused before any job server is asked', async ({ input = [record(1)], ...options }, message) => {
  const space = workspace();
  const settings = {
    runner: 'portable',
    jobEndpoint: 'never asked',
    out: `jsonl:${space.path('out')}`,
    ...options,
  };
  await expect(space.run(input, undefined, settings)).rejects.toThrow(message);
});
