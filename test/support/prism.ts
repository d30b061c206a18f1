import { spawn } from 'node:child_process';
import { once } from 'node:events';

/** Starts Prism, Beam's own portable runner, on a port that the system picks. */
export async function startPrism(): Promise<{ endpoint: string; stop(): Promise<void> }> {
  const binary = process.env.TEST_PRISM_BINARY;
  if (!binary) throw new Error('TEST_PRISM_BINARY is not set. Run these tests with `npm run test:services`.');
  // The idle timeout ends a Prism whose test process was killed.
  const flags = ['-job_port=0', '-serve_http=false', '-log_kind=text', '-idle_shutdown_timeout=10m'];
  const prism = spawn(binary, flags, { stdio: ['ignore', 'pipe', 'pipe'] });
  const exited = once(prism, 'exit');
  let log = '';
  const port = await new Promise((resolve, reject) => {
    for (const stream of [prism.stdout, prism.stderr]) {
      stream.on('data', (text) => {
        log = (log + text).slice(-10_000);
        const found = /endpoint=\S*:(\d+)\s/.exec(log);
        if (found) resolve(found[1]);
      });
    }
    exited.then(() => reject(new Error(`Prism ended before it served: ${log}`)), reject);
  });
  return {
    endpoint: `127.0.0.1:${port}`,
    async stop() {
      prism.kill('SIGKILL');
      await exited;
    },
  };
}
