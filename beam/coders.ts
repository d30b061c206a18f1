import './sdk.js';
import { createRequire } from 'node:module';
import { Context, globalRegistry, writeRawBytes, type Coder } from 'apache-beam/coders/coders';
import type { Coder as CoderProto } from 'apache-beam/proto/beam_runner_api';
import { requireForSerialization } from 'apache-beam/serialization';
import { fromText, toText } from './value-text.js';

export type Writer = Parameters<Coder<unknown>['encode']>[1];
export type Reader = Parameters<Coder<unknown>['decode']>[0];

// The SDK's coders need its own copy of protobufjs, wherever npm has put that.
export const protobuf = createRequire(require.resolve('apache-beam/pvalue'))('protobufjs') as {
  Reader: new (bytes: Uint8Array) => Reader;
  Writer: new () => Writer;
};

/** Encodes one value in Beam's nested context, with its length prefix. */
export function encode<T>(value: T, coder: Coder<T>): Uint8Array {
  const writer = new protobuf.Writer();
  coder.encode(value, writer, Context.needsDelimiters);
  return writer.finish();
}

export function decode<T>(bytes: Uint8Array, coder: Coder<T>): T {
  return coder.decode(new protobuf.Reader(bytes), Context.needsDelimiters);
}

/**
 * Carries plain data whole, where the SDK's default coder cuts integers to 32 bits and loses NaN, dates
 * and bytes. Equal values have equal encodings, whatever the order of their properties, so it also serves
 * for keys. The order of a Map or a Set is part of its value.
 */
export class ValueCoder<T> implements Coder<T> {
  /** It also decodes what version 1 encoded, which had no compact form of messages. */
  static readonly URN = 'chatbeam:coder:value:v2';

  encode(value: T, writer: Writer, context: Context): void {
    const bytes = Buffer.from(toText(value));
    if (context === Context.wholeStream) writeRawBytes(bytes, writer);
    else writer.bytes(bytes);
  }

  decode(reader: Reader, context: Context): T {
    const length = context === Context.wholeStream ? reader.len - reader.pos : reader.uint32();
    if (reader.pos + length > reader.len) throw new RangeError('An encoded value is cut short.');
    const bytes = Buffer.from(reader.buf.buffer, reader.buf.byteOffset + reader.pos, length);
    reader.pos += length;
    return fromText(bytes.toString()) as T;
  }

  toProto(): CoderProto {
    return { spec: { urn: ValueCoder.URN, payload: new Uint8Array() }, componentCoderIds: [] };
  }
}

globalRegistry().register(ValueCoder.URN, ValueCoder);

// A stock DoFn with a side input serializes the whole graph, which holds our coders, and Buffers in steps.
requireForSerialization('chatbeam', { ValueCoder, Buffer });
