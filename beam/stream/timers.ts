import '../sdk.js';
import { Context } from 'apache-beam/coders/coders';
import {
  GlobalWindowCoder,
  InstantCoder,
  IterableCoder,
  PaneInfoCoder,
} from 'apache-beam/coders/required_coders';
import { TimeDomain_Enum, type Components, type TimerFamilySpec } from 'apache-beam/proto/beam_runner_api';
import { GlobalWindow } from 'apache-beam/values';
import { protobuf, ValueCoder } from '../coders.js';
import { instant } from '../event-time.js';
import type { OperatorSite } from '../primitive.js';
import type { DataChannel } from '../worker/data-channel.js';

const FAMILY = 'timer';
const NESTED = Context.needsDelimiters;
const KEY_CODER = new ValueCoder();
const WINDOWS_CODER = new IterableCoder(GlobalWindowCoder.INSTANCE);
const WINDOWS = [new GlobalWindow()];

/** An event-time timer in the global window. It replaces an earlier one with the same key and tag. */
export interface Timer {
  key: unknown;
  tag: string;
  /** It fires when the runner's watermark passes this time, in epoch milliseconds, and holds it until then. */
  at: number;
}

/** Declares an operator's timers to a runner. Its input must have a `ValueCoder` for keys. */
export function timerSpecs({ coders }: Components): Record<string, TimerFamilySpec> {
  const [key, window, timerFamilyCoderId] = ['key', 'window', 'timer'].map(
    (part) => `chatbeam_timer_${part}`,
  );
  coders[key] = KEY_CODER.toProto();
  coders[window] = { spec: { urn: GlobalWindowCoder.URN, payload: new Uint8Array() }, componentCoderIds: [] };
  coders[timerFamilyCoderId] = {
    spec: { urn: 'beam:coder:timer:v1', payload: new Uint8Array() },
    componentCoderIds: [key, window],
  };
  return { [FAMILY]: { timeDomain: TimeDomain_Enum.EVENT_TIME, timerFamilyCoderId } };
}

/** The timers of one operator. Each bundle must end with `fired` and then `finish`. */
export class Timers {
  private buffer = new protobuf.Writer();

  constructor(private readonly site: OperatorSite) {}

  set({ key, tag, at }: Timer): void {
    KEY_CODER.encode(key, this.buffer, NESTED);
    this.buffer.string(tag);
    WINDOWS_CODER.encode(WINDOWS, this.buffer, NESTED);
    // The timer is not being cleared. Its time comes twice: to fire at, and to hold the watermark at.
    this.buffer.bool(false);
    for (const time of [at, at]) InstantCoder.INSTANCE.encode(instant(time), this.buffer, NESTED);
    PaneInfoCoder.INSTANCE.encode(PaneInfoCoder.ONE_AND_ONLY_FIRING, this.buffer, NESTED);
  }

  /** The timers that fire in this bundle, earliest first. */
  async fired(): Promise<Timer[]> {
    const timers: Timer[] = [];
    for await (const chunk of this.channel().read(this.site.context.getBundleId(), this.site.id, FAMILY)) {
      const reader = new protobuf.Reader(chunk);
      while (reader.pos < reader.len) {
        const [key, tag] = [KEY_CODER.decode(reader, NESTED), reader.string()];
        WINDOWS_CODER.decode(reader, NESTED);
        if (reader.bool()) continue;
        timers.push({ key, tag, at: InstantCoder.INSTANCE.decode(reader, NESTED).toNumber() });
        InstantCoder.INSTANCE.decode(reader, NESTED);
        PaneInfoCoder.INSTANCE.decode(reader, NESTED);
      }
    }
    return timers.sort((a, b) => a.at - b.at);
  }

  /** Sends the timers that were set in this bundle. */
  async finish(): Promise<void> {
    const { id: transformId, context } = this.site;
    const stream = { instructionId: context.getBundleId(), transformId, timerFamilyId: FAMILY };
    const data = this.buffer.finish();
    this.buffer = new protobuf.Writer();
    if (data.length > 0) await this.channel().send({ ...stream, data, isLast: false });
    await this.channel().send({ ...stream, data: new Uint8Array(), isLast: true });
  }

  private channel(): DataChannel {
    const { context } = this.site;
    return context.getDataChannel(
      context.descriptor.timerApiServiceDescriptor!.url,
    ) as unknown as DataChannel;
  }
}
