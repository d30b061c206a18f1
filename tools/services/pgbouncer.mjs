// A PostgreSQL that accepts only TLS, with a self-signed certificate, and PgBouncer in front of it.
// PgBouncer is the installed one, or else Debian's package, unpacked into the cache. conda-forge has none.
import { spawnSync } from 'node:child_process';
import { chmodSync, cpSync, mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ensureInstalled } from './install.mjs';
import { createServer, postgres } from './postgres.mjs';
import { freePort, LOOPBACK, run, serve, ServiceError } from './programs.mjs';

const works = (command) => spawnSync(command, ['--version']).status === 0;
const installed = ['pgbouncer', '/usr/sbin/pgbouncer'].find(works);

/** Downloads the package and the libraries that this system lacks. It needs no root, and changes nothing outside. */
async function unpackFromDebian({ folder, log }) {
  if (!works('apt-get')) {
    throw new ServiceError(
      'it needs pgbouncer on the PATH. Install it, or leave this service out with --only.',
    );
  }
  const [lists, archives] = ['lists', 'archives'].map((name) => join(folder, name));
  for (const path of [lists, archives]) mkdirSync(join(path, 'partial'), { recursive: true });
  const settings = [
    `Dir::State::lists=${lists}`,
    `Dir::Cache=${folder}`,
    `Dir::Cache::archives=${archives}`,
    'Debug::NoLocking=1',
  ];
  const apt = (...args) =>
    run('apt-get', [...settings.flatMap((setting) => ['-o', setting]), ...args], { log });
  await apt('update');
  await apt('install', '--download-only', '--yes', '--no-install-recommends', 'pgbouncer');
  for (const file of readdirSync(archives).filter((name) => name.endsWith('.deb'))) {
    await run('dpkg-deb', ['--extract', join(archives, file), join(folder, 'root')], { log });
  }
}

/** The program and its environment. It is copied to `cwd`, as the server's user may be unable to reach the cache. */
function placeProgram(folder, cwd) {
  if (installed) return { program: installed };
  cpSync(join(folder, 'root'), join(cwd, 'root'), { recursive: true, verbatimSymlinks: true });
  const libraries = readdirSync(join(cwd, 'root'), { recursive: true }).filter((path) =>
    /lib\/[^/]+-linux-[^/]+$/.test(path),
  );
  const env = { LD_LIBRARY_PATH: libraries.map((path) => join(cwd, 'root', path)).join(':') };
  return { program: join(cwd, 'root/usr/sbin/pgbouncer'), env };
}

export const pgbouncer = {
  name: 'pgbouncer',
  title: 'PgBouncer and a TLS-only PostgreSQL',
  pins: [installed ?? 'debian'],

  async install(places) {
    if (!installed) await unpackFromDebian(places);
  },

  async start({ folder, log }) {
    const { options, psql, url, launch } = await createServer({
      folder: await ensureInstalled(postgres, log),
      log,
    });
    const { cwd } = options;
    const write = (name, lines) => writeFileSync(join(cwd, name), `${lines.join('\n')}\n`, { mode: 0o644 });

    // Both certificates are for `localhost` and not for its address. Only the first is the server's.
    for (const name of ['server', 'other']) {
      const key = ['-newkey', 'rsa:2048', '-nodes', '-keyout', `data/${name}.key`];
      await run(
        'openssl',
        ['req', '-x509', ...key, '-subj', '/CN=localhost', '-out', `data/${name}.crt`],
        options,
      );
      chmodSync(join(cwd, `data/${name}.key`), 0o600);
    }
    // The database template1 is the reverse: it accepts only plain connections.
    write('data/pg_hba.conf', [
      'hostssl template1 all 127.0.0.1/32 reject',
      'hostnossl template1 all 127.0.0.1/32 scram-sha-256',
      'hostssl all all 127.0.0.1/32 scram-sha-256',
    ]);
    await launch(['-c', 'ssl=on']);

    const { username, password, port: serverPort } = new URL(url);
    const server = `host=${LOOPBACK} port=${serverPort}`;
    const port = await freePort();
    write('users', [`"${username}" "${password}"`, '"stranger" "hush"']);
    write('pgbouncer.ini', [
      '[databases]',
      `postgres = ${server}`,
      `dropped = ${server}`,
      `statements = ${server} dbname=postgres pool_mode=statement`,
      `down = host=${LOOPBACK} port=${await freePort()}`,
      '[pgbouncer]',
      ...[`listen_addr = ${LOOPBACK}`, `listen_port = ${port}`, 'unix_socket_dir ='],
      ...[
        'auth_type = scram-sha-256',
        'auth_file = users',
        'pool_mode = transaction',
        'client_login_timeout = 4',
      ],
      ...['server_tls_sslmode = require', 'client_tls_sslmode = require'],
      ...['client_tls_cert_file = data/server.crt', 'client_tls_key_file = data/server.key'],
    ]);
    const { program, env } = placeProgram(folder, cwd);
    await serve(program, ['pgbouncer.ini'], { ...options, env, ports: [port] });
    return {
      TEST_PGBOUNCER_URL: url.replace(`:${serverPort}/`, `:${port}/`),
      TEST_POSTGRES_TLS_URL: url,
      TEST_POSTGRES_CERTIFICATES: join(cwd, 'data'),
      TEST_PSQL: psql,
    };
  },
};
