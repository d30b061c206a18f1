import { readdirSync } from 'node:fs';
import { PubSub } from '@google-cloud/pubsub';
import { PassThroughClient } from 'google-auth-library';
import { startCommand } from '../support/command.js';
import { createResources, EMULATORS, PROJECT } from '../support/emulators.js';
import { eventually, workspace } from '../support/workspace.js';

async function startSmoke() {
  const [{ subscription, dataset }, { folder }] = [await createResources(), workspace()];
  const args = ['doctor', subscription, '--out', dataset, '--smoke', '--yes', '--offline'];
  return { folder, ...startCommand(args, { cwd: folder, env: EMULATORS, input: '' }) };
}

/** Which of the topic, subscription and dataset that the command has announced exist. */
async function existing(stderr) {
  const [name] = /chatbeam_smoke_\w+/.exec(stderr);
  const admin = new PubSub({ projectId: PROJECT, authClient: new PassThroughClient() });
  const [[topic], [subscription]] = [
    await admin.topic(name).exists(),
    await admin.subscription(name).exists(),
  ];
  await admin.close();
  const url = `http://${EMULATORS.BIGQUERY_EMULATOR_HOST}/bigquery/v2/projects/${PROJECT}/datasets/${name}`;
  return [topic, subscription, (await fetch(url)).status !== 404];
}

test('the smoke test finds the true counts through Pub/Sub and BigQuery, and leaves nothing', async () => {
  const { ended, folder } = await startSmoke();
  const { status, stdout, stderr } = await ended;
  expect({ status, stdout }).toEqual({
    status: 0,
    stdout: expect.stringContaining('Exact: messages, channel_stats, user_stats, emote_stats, phrase_stats.'),
  });
  expect([await existing(stderr), readdirSync(folder)]).toEqual([[false, false, false], []]);
});

test('Ctrl-C stops its run, and then removes what it made', async () => {
  const { child, output, ended } = await startSmoke();
  await eventually(() => expect(output.stderr).toContain('start the job'));
  expect(await existing(output.stderr)).toEqual([true, true, true]);
  child.kill('SIGINT');
  const { status, stdout, stderr } = await ended;
  expect(status).toBe(130);
  expect(stdout).toMatch(/not checked +Smoke test: compare[^]*ok +Smoke test: remove the job[^]* 0 failed/);
  expect(await existing(stderr)).toEqual([false, false, false]);
});
