import { ChatbeamError } from '../model/errors.js';
import { readUtf8File } from '../model/text-file.js';

export interface Broker {
  host: string;
  port: number;
}

const MECHANISMS = ['PLAIN', 'SCRAM-SHA-256', 'SCRAM-SHA-512'] as const;

/** What a `kafka://` URL says, with the secrets that it refers to. */
export interface KafkaAddress {
  /** The URL without its query. */
  name: string;
  brokers: Broker[];
  topic: string;
  group: string;
  /** In milliseconds. */
  sessionTimeout: number;
  tls?: { ca?: string };
  sasl?: { mechanism: (typeof MECHANISMS)[number]; username: string; password: string };
}

const FORM = 'Write it as kafka://HOST[:PORT][,HOST...]/TOPIC.';
const LOGIN = 'KAFKA_USERNAME, and KAFKA_PASSWORD or KAFKA_PASSWORD_FILE';
const PARAMETERS = ['group', 'tls', 'ca', 'sasl', 'session_timeout'];

/** Its errors repeat no part of the URL that could be a misplaced secret. */
export function parseKafkaUrl(url: string): KafkaAddress {
  if (/^[^?]*@/.test(url) || /[?&](password|username|user)=/i.test(url)) {
    throw new ChatbeamError(`A Kafka URL cannot hold a login. Add ?sasl=MECHANISM, and set ${LOGIN}.`);
  }
  const [, hosts, topic, query] = /^kafka:\/\/([^/?]+)\/([^?]+?)\/?(?:\?(.*))?$/s.exec(url) ?? [];
  if (!topic) throw new ChatbeamError(`A Kafka URL needs a host and a topic. ${FORM}`);
  if (!/^[\w.-]{1,249}$/.test(topic)) {
    throw new ChatbeamError(
      "A Kafka topic's name has up to 249 letters, digits, dots, _ and -. Check the URL.",
    );
  }
  const parameters = new URLSearchParams(query);
  for (const [name, value] of parameters) {
    if (!PARAMETERS.includes(name)) {
      const shown = /^\w{1,30}$/.test(name) && value ? `the parameter "${name}"` : 'an unknown parameter';
      throw new ChatbeamError(`A Kafka URL cannot have ${shown}. Use ${PARAMETERS.join(', ')}.`);
    }
    if (!value || parameters.getAll(name).length > 1) throw badParameter(name, 'one value');
  }
  return {
    name: `kafka://${hosts}/${topic}`,
    brokers: hosts.split(',').map(brokerOf),
    topic,
    group: parameters.get('group') ?? 'chatbeam',
    sessionTimeout: sessionTimeoutOf(parameters.get('session_timeout') ?? '30'),
    tls: tlsOf(parameters),
    sasl: saslOf(parameters.get('sasl')),
  };
}

function badParameter(name: string, wanted: string): ChatbeamError {
  return new ChatbeamError(`The Kafka URL's ${name} is not valid. Give it ${wanted}.`);
}

function brokerOf(text: string): Broker {
  const [, name, ipv6, digits = '9092'] = /^(?:([\w.-]+)|\[([\da-f:.]+)\])(?::(\d+))?$/i.exec(text) ?? [];
  const [host, port] = [name ?? ipv6, Number(digits)];
  if (!host || port < 1 || port > 65_535) {
    throw new ChatbeamError(`A host or port in the Kafka URL is not valid. ${FORM}`);
  }
  return { host, port };
}

function sessionTimeoutOf(seconds: string): number {
  if (/^[1-9]\d*$/.test(seconds) && Number(seconds) <= 1800) return Number(seconds) * 1000;
  throw badParameter('session_timeout', 'whole seconds from 1 to 1800');
}

/** A login turns TLS on, so that it is sent in the clear only on request. */
function tlsOf(parameters: URLSearchParams): KafkaAddress['tls'] {
  const file = parameters.get('ca');
  const tls = parameters.get('tls') ?? String(file !== null || parameters.has('sasl'));
  if (tls === 'false' && file === null) return undefined;
  if (tls !== 'true') throw badParameter('tls', file ? 'true, or leave ca out' : 'true or false');
  if (file === null) return {};
  const ca = readUtf8File(file, "Kafka's CA file");
  if (ca.includes('-----BEGIN CERTIFICATE-----')) return { ca };
  throw new ChatbeamError(`Kafka's CA file ${file} holds no certificate. Save it in PEM form.`);
}

function saslOf(name: string | null): KafkaAddress['sasl'] {
  if (name === null) return undefined;
  const mechanism = MECHANISMS.find((known) => known === name.toUpperCase());
  if (!mechanism) throw badParameter('sasl', 'plain, scram-sha-256 or scram-sha-512');
  const { KAFKA_USERNAME: username, KAFKA_PASSWORD, KAFKA_PASSWORD_FILE: file } = process.env;
  const password =
    KAFKA_PASSWORD || (file && readUtf8File(file, "Kafka's password file").replace(/[\r\n]+$/, ''));
  if (!username || !password) throw new ChatbeamError(`The Kafka URL asks for a login. Set ${LOGIN}.`);
  return { mechanism, username, password };
}
